//! Translates SBML Levels 2 and 3 core to `.hyb` text. Whatever has a meaning that would be lost is
//! refused. Knows nothing of how a model runs.
//!
//! Internal to hybc: no stable interface.

mod document;
mod events;
mod infinities;
mod layout;
mod lines;
mod math;
mod model;
mod names;
mod nan;
mod print;
mod quantities;
mod queue;
mod refusal;
mod slots;
mod sorting;
mod write;
mod xml;

pub use queue::explain_failure;
pub use refusal::Refusal;
pub use xml::is_xml;

/// Reading XML and mathematics recurses, to the depth that `xml` allows.
const STACK_SIZE: usize = 256 << 20;

pub fn import(text: &str) -> Result<String, Refusal> {
    let work = || {
        let xml = xml::parse(text)?;
        let written = layout::model(&document::read(&xml)?)?;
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
