//! What the parameters and the variables start as, in one scenario.

use crate::{Error, Loaded};
use hybc_ir::Symbol;
use hybc_lower::Overrides;
use hybc_report::{Setting, tidy};
use std::collections::HashMap;

impl Loaded {
    /// The parameters, and then the variables. One that differs between samples has its definition.
    pub fn values(&self, overrides: &Overrides) -> Result<Vec<(String, Setting)>, Error> {
        let setup = self.setup(overrides)?;
        let parameters = setup
            .parameters
            .iter()
            .enumerate()
            .map(|(index, value)| (Symbol::Parameter(index as u32), *value));
        let fixed = parameters
            .chain(setup.fixed.iter().copied())
            .map(|(symbol, value)| (symbol, Setting::Number(value)));
        let drawn = setup.draws.iter().map(|draw| (draw.target, Setting::Written(self.definition(draw))));
        let varied = setup
            .varied
            .iter()
            .map(|own| (own.target, Setting::Written(own.law.written(own.arguments.map(tidy)))));
        let mut known: HashMap<_, _> = fixed.chain(varied).chain(drawn).collect();
        let symbols = (0..setup.parameters.len() as u32)
            .map(Symbol::Parameter)
            .chain(self.model.variables.iter().map(|variable| variable.symbol));
        Ok(symbols
            .filter_map(|symbol| Some((self.model.symbol_name(symbol), known.remove(&symbol)?)))
            .collect())
    }
}
