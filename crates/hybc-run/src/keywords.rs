//! The names of the settings, read off their one list in `options`.

use crate::flag_values::Seed;
use clap::{Args, Command};
use serde::Serialize;
use std::any::TypeId;

#[derive(Serialize)]
pub struct Keyword {
    /// The name of the field, and of the keyword in Python.
    pub name: String,
    /// The command's flag, without its dashes.
    pub flag: String,
    pub is_whole_number: bool,
}

/// Those of [`crate::Options`] or of a part of it, in the order of the fields.
pub fn keywords<T: Args>() -> Vec<Keyword> {
    let whole_numbers = [TypeId::of::<u16>(), TypeId::of::<u32>(), TypeId::of::<u64>(), TypeId::of::<Seed>()];
    let keyword = |argument: &clap::Arg| Keyword {
        name: argument.get_id().to_string(),
        flag: argument.get_long().expect("every setting has a long flag").to_owned(),
        is_whole_number: whole_numbers.iter().any(|whole| argument.get_value_parser().type_id() == *whole),
    };
    T::augment_args(Command::new("hybc")).get_arguments().map(keyword).collect()
}
