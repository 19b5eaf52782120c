//! The files that a call writes beside its answer.

use crate::questions::Answer;
use crate::request::Request;
use hybc_report::html::{self, Page};
use hybc_report::junit;
use hybc_run::{Bundle, Error, Loaded, Output, Witness};

pub struct Reports<'a> {
    page: Option<Output<'a>>,
    junit: Option<Output<'a>>,
    witness: Option<Output<'a>>,
    call: &'a str,
}

impl<'a> Reports<'a> {
    /// Refuses, before any work is done, a path that cannot be written or that the model was read from.
    pub fn checked(request: &'a Request, bundle: &Bundle) -> Result<Self, Error> {
        let inputs = bundle.paths();
        Ok(Self {
            page: Output::optional(request.report.as_deref(), &inputs)?,
            junit: Output::optional(request.junit.as_deref(), &inputs)?,
            witness: Output::optional(request.witness.as_deref(), &inputs)?,
            call: &request.call,
        })
    }

    pub fn write(
        &self,
        Answer { results, findings, picture, .. }: &Answer,
        loaded: &Loaded,
    ) -> Result<(), Error> {
        if let Some(file) = &self.page {
            let sources = loaded.shown_sources().collect();
            let page = Page { results, command: self.call, findings, picture: picture.as_deref(), sources };
            file.write(html::page(&page).as_bytes())?;
        }
        if let Some(file) = &self.junit {
            file.write(junit::results(results).map_err(Error::internal)?.as_bytes())?;
        }
        if let Some(file) = &self.witness {
            file.write(Witness::file(&results.results).as_bytes())?;
        }
        Ok(())
    }
}
