//! The race between the rates that are constant between jumps: Gillespie's direct method.
//!
//! One exponential *budget* is used up at the sum of the rates. When it runs out, a rate is picked by its share.
//! That stays exact for rates too fast for the time to resolve, and the one pending wait is easily drawn afresh.

use super::tree::{Sum, Tree};
use crate::boldness::Among;
use crate::random::Key;
use crate::script::{Prompter, Purpose};
use crate::wide::Real;
use educe::Educe;

/// The first picks the winner, and the budget takes as many of the rest as it needs, which is mostly one.
const NUMBERS_PER_RACE: u64 = 1 << 10;

#[derive(Default, Educe)]
#[educe(Clone)]
pub struct Race {
    pub rates: Tree<Sum>,
    /// What was left of the budget at the time `since`, and how fast it has been used from then on.
    budget: f64,
    since: f64,
    total: f64,
    pub due: f64,
    key: Key,
    finishes: u64,
    /// Of the rates.
    count: usize,
    prompter: Prompter,
    /// The name of the pending wait, if it was renewed. It names the winner too, however many races came before.
    renewed: Option<Key>,
}

impl Race {
    pub fn start(&mut self, rates: usize, prompter: &Prompter) {
        self.count = rates;
        self.listen_to(prompter);
        self.rates.reset(rates);
        (self.since, self.total, self.due) = (0.0, 0.0, f64::INFINITY);
    }

    /// With no rates, its draws are not worth noting.
    pub fn listen_to(&mut self, prompter: &Prompter) {
        self.prompter = if self.count > 0 { prompter.clone() } else { Prompter::default() };
    }

    /// Forgets the pending wait, which an exponential allows, and takes all further draws from `key`.
    pub fn redraw(&mut self, key: Key, time: f64) {
        (self.key, self.finishes) = (key, 0);
        self.draw_budget(time);
    }

    /// The same for this one wait, at the end of an instant.
    #[cold]
    pub fn renew(&mut self, name: Key, time: f64) {
        if self.prompter.may_renew(name) {
            self.budget = self.scripted_budget(name, time);
            self.renewed = Some(name);
            self.set_off(time);
        }
    }

    #[inline(always)]
    fn draw_budget(&mut self, time: f64) {
        let index = self.finishes * NUMBERS_PER_RACE;
        self.budget = match self.prompter.has_script() {
            true => self.scripted_budget(self.key.at(index + 1), time),
            false => self.key.exponential_after(index),
        };
        self.since = time;
    }

    #[inline(never)]
    fn scripted_budget(&mut self, name: Key, time: f64) -> f64 {
        self.renewed = None;
        let percentile = self.prompter.percentile(name, time, Purpose::RateWait);
        percentile.map_or(f64::NAN, |percentile| percentile.exponential())
    }

    #[inline(always)]
    pub fn pass(&mut self, wait: f64) {
        self.budget = (self.budget - wait * self.total).greater(f64::MIN_POSITIVE);
    }

    #[inline(always)]
    pub fn wait(&self) -> f64 {
        self.budget / self.total
    }

    /// Ends an instant, at which the rates may have changed.
    #[inline(always)]
    pub fn resume(&mut self, time: f64) {
        self.pass(time - self.since);
        self.set_off(time);
    }

    /// The same, if the budget is as it stands at this time.
    #[inline(always)]
    pub fn set_off(&mut self, time: f64) {
        self.since = time;
        self.total = self.rates.root();
        self.due = time + self.wait();
    }

    /// Which rate fires when the race is due.
    #[inline(always)]
    pub fn winner(&self) -> usize {
        let name = self.key.at(self.finishes * NUMBERS_PER_RACE);
        if self.prompter.has_script() {
            self.scripted_winner(self.renewed.map_or(name, |wait| wait.at(0)))
        } else {
            self.rates.covering(name.uniform() * self.total)
        }
    }

    #[inline(never)]
    fn scripted_winner(&self, name: Key) -> usize {
        let bold = self.prompter.choose_boldly(
            name,
            self.due,
            Among::ConstantRates,
            (0..self.count).map(|cell| self.rates.get(cell)),
        );
        bold.unwrap_or_else(|| {
            self.rates.covering(self.prompter.key(name, self.due, Purpose::Choice).uniform() * self.total)
        })
    }

    /// Draws the next race's budget.
    #[inline(always)]
    pub fn finish(&mut self, time: f64) {
        self.finishes += 1;
        self.draw_budget(time);
    }
}
