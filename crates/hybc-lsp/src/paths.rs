//! Between paths and URIs.

use hybc_lower::File;
use lsp_types::Uri;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::Value;
use std::path::{Path, PathBuf};
use url::Url;

/// None for a document that is no local file, such as one that has never been saved.
pub fn path_of(uri: &Uri) -> Option<PathBuf> {
    Url::parse(uri.as_str()).ok().filter(|url| url.scheme() == "file")?.to_file_path().ok()
}

pub fn uri_of(path: &str) -> Option<Uri> {
    escaped(Url::from_file_path(path).ok()?.as_str()).parse().ok()
}

/// `Uri` refuses characters that `Url` and some editors leave as they are.
fn escaped(uri: &str) -> String {
    const BRACKETS: &AsciiSet = &CONTROLS.add(b'[').add(b']').add(b'{').add(b'}').add(b'<').add(b'>');
    const REFUSED: &AsciiSet = &BRACKETS.add(b' ').add(b'"').add(b'\\').add(b'^').add(b'`').add(b'|');
    utf8_percent_encode(uri, REFUSED).to_string()
}

/// Makes the URIs in a message's parameters acceptable to `Uri`.
pub fn escape_uris(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(escape_uris),
        Value::Object(fields) => {
            for (key, value) in fields {
                match (key.as_str(), value) {
                    ("uri" | "rootUri", Value::String(uri)) => *uri = escaped(uri),
                    (_, value) => escape_uris(value),
                }
            }
        }
        _ => {}
    }
}

/// As in [`File::identity`]. A file that is not on disk yet gets the one that it will have.
pub fn identity_of(path: &Path) -> String {
    let unsaved = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(unsaved).unwrap_or_else(|| path.to_owned()).display().to_string()
}

/// Where `include "path"` leads.
pub fn beside(file: &File, path: &str) -> PathBuf {
    Path::new(&file.name).parent().unwrap_or(Path::new("")).join(path.replace('\\', "/"))
}
