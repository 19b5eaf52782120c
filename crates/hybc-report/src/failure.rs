//! A trajectory that could not go on.

use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Failure {
    pub sample: u64,
    pub time: f64,
    pub cause: Cause,
    /// Worded by hybc-run, which has the model's names and text.
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    NonFinite,
    Solver,
    Deadlock,
    Zeno,
}

impl Cause {
    pub fn word(self) -> &'static str {
        match self {
            Self::NonFinite => "non_finite",
            Self::Solver => "solver",
            Self::Deadlock => "deadlock",
            Self::Zeno => "zeno",
        }
    }
}
