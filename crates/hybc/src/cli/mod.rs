pub mod arguments;
pub mod check;
mod dot;
pub mod inspect;
mod paths;
pub mod simulate;
pub mod terminal;

type Outcome = Result<terminal::Exit, hybc_run::Error>;
