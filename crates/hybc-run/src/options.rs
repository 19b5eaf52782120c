//! The settings that a user can give from outside a model.

use crate::{Error, Statistics};
use hybc_ir::Model;
use hybc_lower::{Overrides, find_scenario, find_settable};
use hybc_report::Exact;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BackendKind {
    #[default]
    Jit,
    Interpreter,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub statistics: Statistics,
    pub seed: u64,
    pub scenario: Option<String>,
    pub set: Vec<(String, f64)>,
    pub step: Option<f64>,
    pub probes: Option<u32>,
    pub rtol: Option<f64>,
    pub atol: Option<f64>,
}

impl Options {
    pub fn validate(&self) -> Result<(), Error> {
        let Statistics { delta, alpha, beta, epsilon, samples, max_samples } = self.statistics;
        let count = |count: Option<u64>| count.map(|count| count as f64);
        let rules = [
            ("delta", Some(delta), 1e-12..=1f64.next_down(), "above 0 and below 1, such as 0.01"),
            ("alpha", Some(alpha), 1e-100..=1f64.next_down(), "above 0 and below 1, such as 0.01"),
            ("beta", Some(beta), 1e-100..=1f64.next_down(), "above 0 and below 1, such as 0.01"),
            ("epsilon", Some(epsilon), 1e-6..=1f64.next_down(), "at least 1e-6 and below 1, such as 0.01"),
            ("samples", count(samples), 1.0..=1e15, "from 1 to 1e15"),
            ("max-samples", count(max_samples), 1.0..=f64::MAX, "at least 1"),
            ("step", self.step, 1e-100..=1e100, "a positive time"),
            ("probes", self.probes.map(f64::from), 1.0..=1e6, "from 1 to 1,000,000"),
            ("rtol", self.rtol, 1e-14..=0.1, "from 1e-14 to 0.1"),
            ("atol", self.atol, 0.0..=f64::MAX, "zero or positive"),
        ];
        let changes = self
            .set
            .iter()
            .map(|(name, value)| (name.as_str(), Some(*value), f64::MIN..=f64::MAX, "a finite number"));
        match rules.into_iter().chain(changes).find_map(|(name, value, range, rule)| {
            Some((name, value.filter(|value| !range.contains(value))?, rule))
        }) {
            Some((name, value, rule)) => {
                Err(Error::new(format!("`{name}` cannot be {}", Exact(value)), format!("it must be {rule}")))
            }
            None => Ok(()),
        }
    }

    pub fn overrides(&self, model: &Model) -> Result<Overrides, Error> {
        self.validate()?;
        let mut overrides = Overrides {
            scenario: find_scenario(model, self.scenario.as_deref().unwrap_or("default"))?,
            set: Vec::new(),
            redefined: Vec::new(),
            step: self.step,
            probes: self.probes,
            relative_tolerance: self.rtol,
            absolute_tolerance: self.atol,
        };
        for (name, value) in &self.set {
            overrides.change(find_settable(model, name)?, *value);
        }
        Ok(overrides)
    }
}
