//! Writes output files whole or not at all.

use crate::Error;
use crate::files::describe;
use std::io::Write;
use std::path::{Path, PathBuf};

/// A file to be written once the work is done.
pub struct Output<'a>(&'a Path);

impl<'a> Output<'a> {
    /// Refuses, before any work is done, a path that cannot be written or that holds a model.
    pub fn checked(path: &'a Path, inputs: &[&Path]) -> Result<Self, Error> {
        let output = Self(path);
        let is_input = path.canonicalize().is_ok_and(|path| {
            inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == path))
        });
        if is_input {
            return Err(Error::new(
                format!("`{}` is an input, and would be lost", path.display()),
                "choose another name for the output",
            ));
        }
        if path.is_dir() {
            return Err(output.error(&std::io::ErrorKind::IsADirectory.into()));
        }
        if !output.is_device() {
            output.draft().map_err(|error| output.error(&error))?;
        }
        Ok(output)
    }

    /// As `checked`, for what is not itself a model: `--junit a.hyb b.hyb` is a slip.
    pub fn optional(path: Option<&'a Path>, inputs: &[&Path]) -> Result<Option<Self>, Error> {
        match path {
            Some(path) if path.extension().is_some_and(|extension| extension == "hyb") => Err(Error::new(
                format!("`{}` is named like a model, and will not be overwritten", path.display()),
                "choose another name for the output",
            )),
            _ => path.map(|path| Self::checked(path, inputs)).transpose(),
        }
    }

    /// Copies a file that is there and has other contents to a free name beside it, and gives that.
    pub fn keep_unless(&self, contents: &[u8]) -> Result<Option<PathBuf>, Error> {
        if self.is_device() || !self.0.exists() {
            return Ok(None);
        }
        let old = std::fs::read(self.0).map_err(|error| self.error(&error))?;
        if old == contents || old.is_empty() {
            return Ok(None);
        }
        let mut names = (1..).map(|number| {
            self.0.with_added_extension(if number == 1 { "old".to_owned() } else { format!("old{number}") })
        });
        let free = names.find(|name| name.symlink_metadata().is_err()).expect("there is no end to them");
        Output(&free).write(&old)?;
        Ok(Some(free))
    }

    pub fn write(&self, contents: &[u8]) -> Result<(), Error> {
        self.write_pieces([contents].into_iter(), || true)
    }

    /// Leaves the file as it was unless `is_whole` holds after the last piece.
    pub fn write_pieces(
        &self,
        mut pieces: impl Iterator<Item: AsRef<[u8]>>,
        is_whole: impl Fn() -> bool,
    ) -> Result<(), Error> {
        let mut write = || {
            if self.is_device() {
                let mut device = std::fs::File::create(self.0)?;
                return pieces.try_for_each(|piece| device.write_all(piece.as_ref()));
            }
            let (target, mut draft) = self.draft()?;
            pieces.try_for_each(|piece| draft.write_all(piece.as_ref()))?;
            if !is_whole() {
                return Ok(());
            }
            if let Ok(old) = target.metadata() {
                draft.as_file().set_permissions(old.permissions())?;
            }
            draft.as_file().sync_all()?;
            draft.persist(target).map(drop).map_err(|error| error.error)
        };
        write().map_err(|error| self.error(&error))
    }

    /// Such as /dev/stdout, which must not be replaced.
    fn is_device(&self) -> bool {
        self.0.starts_with("/dev") && !self.0.starts_with("/dev/shm")
            || self.0.metadata().is_ok_and(|found| !found.is_file())
    }

    /// The file behind any link, and a temporary one beside it.
    fn draft(&self) -> std::io::Result<(PathBuf, tempfile::NamedTempFile)> {
        let target = self.0.canonicalize().or_else(|_| std::path::absolute(self.0))?;
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let draft = builder.tempfile_in(target.parent().unwrap_or(&target))?;
        Ok((target, draft))
    }

    fn error(&self, error: &std::io::Error) -> Error {
        Error::new(
            format!("cannot write `{}`: {}", self.0.display(), describe(error)),
            "its folder must exist, and be open to you",
        )
    }
}
