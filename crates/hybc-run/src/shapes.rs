//! Finds the shape of a model that a run needs. Each is lowered and compiled when first needed, and kept.
//!
//! Symbols and properties are numbered within one shape, so they pass to another by their names.

use crate::{Error, Loaded, Request, Sampling};
use hybc_ir::Varied;
use hybc_lower::{Choice, Overrides, find_scenario, find_settable, lower_again};
use std::sync::{Arc, PoisonError};

impl Loaded {
    /// The shape that the scenario and the values of `sampling` give the model.
    pub fn shaped(&self, sampling: &Sampling) -> Result<&Self, Error> {
        self.shape_for(&self.choice(sampling)?)
    }

    /// The same, where no other shape is likely to be needed.
    pub fn into_shape(self, sampling: &Sampling) -> Result<Self, Error> {
        let choice = self.choice(sampling)?;
        if self.shape.serves(&choice) { Ok(self) } else { self.lowered_for(&choice) }
    }

    /// Whether both are shapes of one model.
    pub(crate) fn is_akin(&self, other: &Self) -> bool {
        let parsed = self.parsed.as_ref().zip(other.parsed.as_ref());
        std::ptr::eq(self, other) || parsed.is_some_and(|(own, other)| Arc::ptr_eq(own, other))
    }

    /// The shape that the overrides give the model, and the overrides in its terms.
    pub(crate) fn reshaped(&self, overrides: &Overrides) -> Result<(&Self, Overrides), Error> {
        let other = self.shape_for(&Choice::of(&self.model, overrides))?;
        if std::ptr::eq(self, other) {
            return Ok((self, overrides.clone()));
        }
        if let Some(redefined) = overrides.redefined.first() {
            return Err(Error::new(
                format!(
                    "`{}` cannot be given a distribution while the model changes shape",
                    self.model.symbol_name(redefined.target)
                ),
                "give it the distribution in a scenario",
            ));
        }
        let counterpart = |symbol| find_settable(&other.model, &self.model.symbol_name(symbol));
        let set = overrides.set.iter().map(|(symbol, value)| Ok((counterpart(*symbol)?, *value)));
        let set = set.collect::<Result<_, Error>>()?;
        let varied =
            overrides.varied.iter().map(|own| Ok(Varied { target: counterpart(own.target)?, ..*own }));
        Ok((other, Overrides { set, varied: varied.collect::<Result<_, Error>>()?, ..overrides.clone() }))
    }

    /// The shape that a request needs, and the request in its terms.
    pub(crate) fn route(&self, request: &Request) -> Result<(&Self, Request), Error> {
        let (other, overrides) = self.reshaped(&request.overrides)?;
        Ok((other, Request { property: other.same_property(self, request.property)?, overrides }))
    }

    /// The number here of a property of another shape.
    pub(crate) fn same_property(&self, other: &Self, property: usize) -> Result<usize, Error> {
        match property.checked_sub(other.first_extra) {
            Some(extra) => Ok(self.first_extra + extra),
            None if std::ptr::eq(self, other) => Ok(property),
            None => self.property(&other.model.properties[property].name),
        }
    }

    /// Every setup passes here, so nothing can run in a shape that was made for other values.
    pub(crate) fn require_own_shape(&self, overrides: &Overrides) -> Result<(), Error> {
        if !self.unfit_extras.is_empty() {
            return Err(self.error(self.unfit_extras.clone()));
        }
        let drawn = overrides
            .redefined
            .iter()
            .map(|own| own.target)
            .chain(overrides.varied.iter().map(|own| own.target));
        if let Some(name) =
            drawn.map(|symbol| self.model.symbol_name(symbol)).find(|name| self.shape.depends_on(name))
        {
            return Err(Error::new(
                format!("`{name}` cannot be random, since it sets a range or an index"),
                "all trajectories share one shape: give it a fixed value, and vary that with `hybc sweep`",
            ));
        }
        match self.shape.serves(&Choice::of(&self.model, overrides)) {
            true => Ok(()),
            false => Err(Error::internal("the model was expanded for other values of its parameters")),
        }
    }

    fn choice(&self, sampling: &Sampling) -> Result<Choice, Error> {
        let scenario = find_scenario(&self.model, sampling.scenario.as_deref().unwrap_or("default"))?;
        let numbers = sampling.set.iter().filter_map(|(name, value)| Some((name.clone(), value.number()?)));
        Ok(Choice::new(scenario, &Vec::from_iter(numbers)))
    }

    fn shape_for(&self, choice: &Choice) -> Result<&Self, Error> {
        if self.shape.serves(choice) {
            return Ok(self);
        }
        // Threads that need the same shape wait for the first to make it.
        let _turn = self.shaping.lock().unwrap_or_else(PoisonError::into_inner);
        match self.shapes.iter().find(|(_, known)| known.shape.serves(choice)) {
            Some((_, known)) => Ok(known),
            None => Ok(&self.shapes[self.shapes.push(self.lowered_for(choice)?)]),
        }
    }

    fn lowered_for(&self, choice: &Choice) -> Result<Self, Error> {
        let parsed = self.parsed.as_ref().ok_or_else(|| Error::internal("a fixed shape does not serve"))?;
        Self::of(lower_again(parsed, choice), self.model.properties.len() - self.first_extra, self.backend)
    }
}
