//! Why a model cannot be imported.

#[derive(Clone, Debug, PartialEq)]
pub struct Refusal {
    pub reason: String,
    pub hint: &'static str,
}

impl Refusal {
    pub(crate) fn unsupported(line: u32, construct: &str) -> Self {
        let hint = "hybc imports ODEs, rules and events, and never leaves out part of a model";
        Self { reason: format!("line {line} has {construct}, which is not supported"), hint }
    }

    pub(crate) fn not_a_number(line: u32, what: &str) -> Self {
        Self {
            reason: format!("on line {line}, {what} is NaN, and the model needs it"),
            hint: "give it a number; some tools write NaN for a value that was never set",
        }
    }

    pub(crate) fn invalid(line: u32, problem: &str) -> Self {
        Self {
            reason: format!("on line {line}, {problem}"),
            hint: "mend the SBML, or export it again from the tool that made it",
        }
    }
}
