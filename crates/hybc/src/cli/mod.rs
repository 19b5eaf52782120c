pub mod arguments;
pub mod check;
mod dot;
pub mod edit;
pub mod explore;
pub mod inspect;
mod paths;
mod present;
pub mod simulate;
pub mod terminal;

type Outcome = Result<terminal::Exit, hybc_run::Error>;
