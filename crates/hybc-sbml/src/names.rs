//! The `.hyb` name of each SBML id, and new names that clash with none.

use crate::model::Model;
use std::collections::{HashMap, HashSet};

/// The built-in functions that a translation may call.
const BUILTINS: [&str; 21] = [
    "exp",
    "ln",
    "log10",
    "sqrt",
    "abs",
    "sign",
    "min",
    "max",
    "floor",
    "ceil",
    "factorial",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "pi",
];

pub struct Names {
    by_id: HashMap<String, String>,
    taken: HashSet<String>,
}

impl Names {
    pub fn new(model: &Model) -> Self {
        let ids: Vec<_> = model
            .quantities
            .iter()
            .map(|quantity| &quantity.id)
            .chain(model.reactions.iter().map(|reaction| &reaction.id))
            .collect();
        let mut names = Self { by_id: HashMap::new(), taken: ids.iter().map(|id| id.to_string()).collect() };
        for id in ids {
            let name = if hybc_syntax::is_reserved(id) { names.fresh(id) } else { id.clone() };
            names.by_id.insert(id.clone(), name);
        }
        for function in &model.functions {
            let name = names.fresh(&function.id);
            names.by_id.insert(function.id.clone(), name);
        }
        names
    }

    pub fn of(&self, id: &str) -> Option<&str> {
        self.by_id.get(id).map(String::as_str)
    }

    /// `wish`, with as many underscores as make it new. It never hides a built-in function.
    pub fn fresh(&mut self, wish: &str) -> String {
        let mut name = wish.to_owned();
        while hybc_syntax::is_reserved(&name)
            || BUILTINS.contains(&name.as_str())
            || !self.taken.insert(name.clone())
        {
            name.push('_');
        }
        name
    }
}
