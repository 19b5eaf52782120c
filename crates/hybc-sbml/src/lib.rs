//! Translates SBML Levels 2 and 3 core to `.hyb` text. Whatever has a meaning that would be lost is
//! refused. Knows nothing of how a model runs.
//!
//! Internal to hybc: no stable interface.

mod document;
mod events;
mod math;
mod model;
mod names;
mod print;
mod quantities;
mod write;
mod xml;

/// A model that cannot be imported.
#[derive(Clone, Debug, PartialEq)]
pub struct Refusal {
    pub reason: String,
    pub hint: &'static str,
}

/// Reading XML and mathematics recurses, to the depth that `xml` allows.
const STACK_SIZE: usize = 256 << 20;

/// Whether the text is meant as XML. No `.hyb` model starts that way.
pub fn is_xml(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

pub fn import(text: &str) -> Result<String, Refusal> {
    let work = || {
        let xml = xml::parse(text)?;
        let written = write::model(&document::read(&xml)?)?;
        // Whatever is wrong with the text is reported when it is read as a model.
        Ok(hybc_syntax::format(&written).unwrap_or(written))
    };
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => Err(Refusal {
                reason: format!("no thread could be started for it: {error}"),
                hint: "free some memory",
            }),
        }
    })
}

impl Refusal {
    fn unsupported(line: u32, construct: &str) -> Self {
        let hint = "hybc imports ODEs, rules and events without delays, and never leaves out part of a model";
        Self { reason: format!("line {line} has {construct}, which is not supported"), hint }
    }

    fn invalid(line: u32, problem: &str) -> Self {
        Self {
            reason: format!("on line {line}, {problem}"),
            hint: "mend the SBML, or export it again from the tool that made it",
        }
    }
}
