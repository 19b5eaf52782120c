//! Chooses between the explicit method and the stiff one, for each lane.

use super::instability::Growth;
use crate::wide::{LANES, Real, Wide, bits, has_bit, set_bit};

/// An explicit step with hλ above this is held back by a transient that has died out.
const STIFF_ABOVE: f64 = 1.5;
const UNSTABLE_ABOVE: f64 = 4.0;
/// How many such steps make a lane stiff. Steps longer than Δ are cheap enough to count less.
const EVIDENCE_NEEDED: f64 = 160.0;
const SHORT_STEP_WEIGHT: f64 = 8.0;
/// Each return from the stiff method doubles the evidence needed, up to this.
const MOST_EVIDENCE_NEEDED: f64 = 64.0 * EVIDENCE_NEEDED;
/// How many stiff steps that the explicit method could have matched make a lane go back.
const CALM_STEPS: f64 = 12.0;
/// The wait between two looks for growing modes grows by a step for so many operations of each.
const OPERATIONS_PER_STEP: f64 = 20_000.0;

#[derive(Default)]
pub struct Methods {
    /// One bit for each lane.
    stiff: u64,
    /// For leaving the present method.
    evidence: Wide,
    evidence_needed: Wide,
    /// When the steps last shrank to nothing.
    stalled_at: Wide,
    watches: [Watch; LANES],
}

/// For [growing modes](super::instability). Looks are costly, and get rarer.
#[derive(Clone, Copy, Default)]
pub struct Watch {
    /// The longest stiff step, while some mode grows.
    pub limit: Option<f64>,
    /// In stiff steps.
    wait: f64,
    waited: f64,
}

impl Watch {
    /// Counts a stiff step.
    pub fn is_due(&mut self, is_suspect: bool) -> bool {
        self.waited += 1.0;
        self.waited > self.wait && (is_suspect || self.limit.is_some())
    }

    pub fn note(&mut self, Growth { step, work }: Growth) {
        *self = Self {
            limit: step.is_finite().then_some(step),
            wait: self.wait + work / OPERATIONS_PER_STEP,
            waited: 0.0,
        };
    }
}

/// One lane of [`Methods`].
#[derive(Clone, Copy)]
pub struct Method {
    stiff: bool,
    evidence: f64,
    evidence_needed: f64,
    stalled_at: f64,
    watch: Watch,
}

impl Default for Method {
    fn default() -> Self {
        Self {
            stiff: false,
            evidence: 0.0,
            evidence_needed: EVIDENCE_NEEDED,
            stalled_at: f64::NEG_INFINITY,
            watch: Watch::default(),
        }
    }
}

impl Methods {
    pub fn save(&self, lane: usize) -> Method {
        let Self { stiff, evidence, evidence_needed, stalled_at, watches } = self;
        Method {
            stiff: has_bit(*stiff, lane),
            evidence: evidence[lane],
            evidence_needed: evidence_needed[lane],
            stalled_at: stalled_at[lane],
            watch: watches[lane],
        }
    }

    pub fn load(
        &mut self,
        lane: usize,
        Method { stiff, evidence, evidence_needed, stalled_at, watch }: Method,
    ) {
        self.watches[lane] = watch;
        set_bit(&mut self.stiff, lane, stiff);
        self.evidence[lane] = evidence;
        self.evidence_needed[lane] = evidence_needed;
        self.stalled_at[lane] = stalled_at;
    }

    #[inline(always)]
    pub fn stiff_lanes(&self) -> u64 {
        self.stiff
    }

    #[inline(always)]
    pub fn watch(&mut self, lane: usize) -> &mut Watch {
        &mut self.watches[lane]
    }

    /// Weighs the explicit steps that were `accepted`, and gives the lanes that may want to change method.
    #[inline(always)]
    pub fn weigh(&mut self, accepted: u64, length: Wide, stiffness: Wide, delta: f64) -> u64 {
        let weight = length.map(|length| if length < delta { SHORT_STEP_WEIGHT } else { 1.0 });
        let change = stiffness
            .zip(weight, |own, weight| if own > STIFF_ABOVE * STIFF_ABOVE { weight } else { -weight });
        let evidence = (self.evidence + Wide::of_lanes(accepted & !self.stiff).choose(change, Wide::ZERO))
            .greater(Wide::ZERO);
        self.evidence = evidence;
        self.stiff | Wide::lanes_where(|lane| evidence[lane] >= self.evidence_needed[lane])
    }

    #[inline(always)]
    pub fn wants_stiff(&self, lane: usize) -> bool {
        self.evidence[lane] >= self.evidence_needed[lane]
    }

    /// Makes stiff the lanes whose explicit step was unstable, with a transient so fast that error control takes
    /// its growth for a `negligible` shift in time. Their steps must not stand.
    #[inline(always)]
    pub fn catch_runaways(&mut self, accurate: u64, length: Wide, stiffness: Wide, negligible: Wide) -> u64 {
        let least = (length * 0.01)
            .zip(negligible, |length, negligible| (length / negligible).greater(UNSTABLE_ABOVE));
        let runaways =
            accurate & !self.stiff & Wide::lanes_where(|lane| stiffness[lane] > least[lane] * least[lane]);
        if runaways != 0 {
            bits(runaways).for_each(|lane| self.suspect_stiff(lane));
        }
        runaways
    }

    /// An explicit lane will turn stiff after this step.
    pub fn suspect_stiff(&mut self, lane: usize) {
        if !has_bit(self.stiff, lane) {
            self.evidence[lane] = 2.0 * MOST_EVIDENCE_NEEDED;
        }
    }

    /// Counts an accepted stiff step, which was `calm` if the explicit method could have matched it.
    pub fn weigh_stiff(&mut self, lane: usize, calm: bool) {
        self.evidence[lane] = if calm { self.evidence[lane] + 1.0 } else { 0.0 };
        if self.evidence[lane] >= CALM_STEPS {
            self.evidence_needed[lane] = MOST_EVIDENCE_NEEDED.min(2.0 * self.evidence_needed[lane]);
            self.choose(lane, false);
        }
    }

    /// For a lane whose steps have shrunk to nothing. False if they did so within the last `while_ago` as well.
    pub fn try_other(&mut self, lane: usize, time: f64, while_ago: f64) -> bool {
        self.choose(lane, !has_bit(self.stiff, lane));
        time - std::mem::replace(&mut self.stalled_at[lane], time) > while_ago
    }

    pub fn choose(&mut self, lane: usize, stiff: bool) {
        self.evidence[lane] = 0.0;
        set_bit(&mut self.stiff, lane, stiff);
    }
}
