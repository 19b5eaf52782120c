//! How much error a step may make in each variable.
//!
//! It is a share of the variable's size, plus a *floor* for when that is near zero. Unless the user gives the
//! floor as an absolute tolerance, it follows the variable's own peak, so that units do not matter. When some
//! variable whose small values matter falls far below its peak, every floor falls as far, since any of the
//! others may be what feeds it.
//!
//! No floor asks for the impossible: less than the rounding of a rate, or than a variable moves in no time.

use super::step::Position;
use crate::wide::{Real, Wide, each, load_lane, save_lane, vectorised};
use hybc_ir::{Setup, Solver, is_true, truth};

/// A variable that starts at zero has no scale until it passes this. Without such a limit, the foot of every
/// pulse would be followed through hundreds of powers of ten.
const LEAST_SCALE: f64 = 1e-40;
/// Numbers run out not far below this, so a decay is followed no further.
const SMALLEST: f64 = 1e-260;
/// The cautious solver has other limits, so that an answer which rests on them is seen to differ.
const CAUTIOUS_OWN_SCALE: f64 = 1e-12;
const CAUTIOUS_LEAST_SCALE: f64 = 1e-70;
const CAUTIOUS_SMALLEST: f64 = 1e-275;

/// A step is negligible up to so many negligible times.
const NEGLIGIBLE_STEP: f64 = 1e3;
/// A shift in time excuses at most this share of a variable's size; in a negligible step, of its peak if it grows.
/// More would let the stiff method step over a blow-up, hold an empty tank empty, or take a decay below zero.
const MOST_DRIFT: f64 = 1e-3;

/// Rounding errors are measured once a lane's rejections, less a quarter for each accepted step, reach this.
const REJECTIONS_TO_MEASURE: f64 = 3.0;
/// They then count for so many steps.
const ROUNDING_LASTS: f64 = 32.0;
const ROUNDING_MARGIN: f64 = 16.0;

/// The stages of a step dip below zero however short it is, if a species starts at zero and is made from another
/// that does. So many negligible steps in a row may take any root of a negative number for zero.
const LENIENT_STEPS: f64 = 300.0;
const LENIENT_SLACK: f64 = 1e100;

pub struct Tolerance {
    relative: f64,
    /// 0 where floors follow the peaks.
    absolute: f64,
    /// The floor's share of a peak, at most.
    deepest_share: f64,
    least_scale: f64,
    pub smallest: f64,
    /// A shift in time that is too small to matter, at time 0.
    negligible_time: f64,
    /// The variables whose small values matter, with how small.
    resolutions: Vec<(usize, f64)>,
}

impl Tolerance {
    pub fn of(setup: &Setup) -> Self {
        let Solver { relative_tolerance, absolute_tolerance, cautious, .. } = setup.solver;
        let absolute = absolute_tolerance.unwrap_or(0.0);
        let resolutions = setup.resolutions.iter().copied().enumerate();
        Self {
            relative: relative_tolerance,
            absolute,
            deepest_share: match cautious {
                _ if absolute_tolerance.is_some() => 0.0,
                true => CAUTIOUS_OWN_SCALE,
                false => Solver::OWN_SCALE,
            },
            least_scale: match cautious {
                _ if absolute > 0.0 => 0.0,
                true => CAUTIOUS_LEAST_SCALE,
                false => LEAST_SCALE,
            },
            smallest: if cautious { CAUTIOUS_SMALLEST } else { SMALLEST },
            negligible_time: 1e-12 * relative_tolerance.min(1e-6) * setup.grid.step(),
            resolutions: resolutions
                .filter(|(_, size)| size.is_finite() && absolute_tolerance.is_none())
                .collect(),
        }
    }

    /// A shift in time that is too small to matter.
    #[inline(always)]
    pub fn negligible_time(&self, time: Wide) -> Wide {
        time * 1e-14 + self.negligible_time
    }
}

/// What each trajectory has learnt of its variables.
pub struct Scales {
    /// Since the start, or the variable's last reset.
    peaks: Vec<Wide>,
    rounding_errors: Vec<Wide>,
    counts: Counts<Wide>,
}

#[derive(Clone, Copy, Default)]
struct Counts<T> {
    rejections: T,
    /// How many more steps the rounding errors count for.
    rounding_lasts: T,
    negligible_steps: T,
}

#[derive(Clone, Default)]
pub struct SavedScales {
    peaks: Vec<f64>,
    rounding_errors: Vec<f64>,
    counts: Counts<f64>,
}

impl Scales {
    pub fn new(variables: usize) -> Self {
        let zeros = vec![Wide::ZERO; variables];
        Self { peaks: zeros.clone(), rounding_errors: zeros, counts: Counts::default() }
    }

    pub fn save(&self, lane: usize, saved: &mut SavedScales) {
        let Self { peaks, rounding_errors, counts: Counts { rejections, rounding_lasts, negligible_steps } } =
            self;
        save_lane(peaks, lane, &mut saved.peaks);
        save_lane(rounding_errors, lane, &mut saved.rounding_errors);
        saved.counts = Counts {
            rejections: rejections[lane],
            rounding_lasts: rounding_lasts[lane],
            negligible_steps: negligible_steps[lane],
        };
    }

    pub fn load(&mut self, lane: usize, SavedScales { peaks, rounding_errors, counts }: &SavedScales) {
        load_lane(&mut self.peaks, lane, peaks);
        load_lane(&mut self.rounding_errors, lane, rounding_errors);
        self.set_counts(lane, *counts);
    }

    fn set_counts(
        &mut self,
        lane: usize,
        Counts { rejections, rounding_lasts, negligible_steps }: Counts<f64>,
    ) {
        self.counts.rejections[lane] = rejections;
        self.counts.rounding_lasts[lane] = rounding_lasts;
        self.counts.negligible_steps[lane] = negligible_steps;
    }

    pub fn begin(&mut self, lane: usize) {
        self.set_counts(lane, Counts::default());
    }

    /// The variable has been given a value, which may be of quite another size.
    pub fn rescale(&mut self, tolerance: &Tolerance, lane: usize, variable: usize, value: f64) {
        self.peaks[variable][lane] = if value == 0.0 { 0.0 } else { value.abs().max(tolerance.least_scale) };
    }

    pub fn peak(&self, variable: usize, lane: usize) -> f64 {
        self.peaks[variable][lane]
    }

    /// The field may now be another.
    #[inline(always)]
    pub fn forget_rounding(&mut self, lane: usize) {
        self.counts.rounding_lasts[lane] = 0.0;
    }

    /// Counts a step, and gives the lanes that want their rounding errors measured.
    #[inline(always)]
    pub fn count_step(&mut self, accepted: Wide, is_negligible: Wide) -> u64 {
        let Counts { rejections, rounding_lasts, negligible_steps } = self.counts;
        let rejections =
            (rejections + accepted.choose(Wide::splat(-0.25), Wide::splat(1.0))).greater(Wide::ZERO);
        let in_a_row = is_negligible.choose(negligible_steps + 1.0, Wide::ZERO);
        self.counts = Counts {
            rejections,
            rounding_lasts: rounding_lasts - 1.0,
            negligible_steps: accepted.choose(in_a_row, negligible_steps),
        };
        Wide::lanes_where(|lane| rejections[lane] >= REJECTIONS_TO_MEASURE)
    }

    pub fn wants_rounding(&self, lane: usize) -> bool {
        self.counts.rejections[lane] >= REJECTIONS_TO_MEASURE
    }

    /// Only an error from cancellation counts. Any other shrinks with its rate, and would soon be out of date.
    pub fn set_rounding(&mut self, lane: usize, rates: &[Wide], errors: impl Iterator<Item = f64>) {
        for ((kept, rate), error) in self.rounding_errors.iter_mut().zip(rates).zip(errors) {
            kept[lane] = if error.is_finite() && error > 100.0 * f64::EPSILON * rate[lane].abs() {
                ROUNDING_MARGIN * error
            } else {
                0.0
            };
        }
        self.counts.rejections[lane] = 0.0;
        self.counts.rounding_lasts[lane] = ROUNDING_LASTS;
    }
}

/// The errors that one step may make.
pub struct Allowance {
    relative: f64,
    floors: Vec<Wide>,
    /// By variable: for how long its rate at the step's end may count as error too. That lets a rate jump.
    shifts: Vec<Wide>,
    /// By variable: the rounding error of its rate, over the whole step.
    noise: Vec<Wide>,
    pub negligible_step: Wide,
    /// The lanes whose step is too short to matter, as a condition.
    pub is_negligible: Wide,
    /// The lanes in which some variable is not zero, but too small to be followed.
    pub has_tiny: u64,
    /// The lanes in which some variable would reach zero in a negligible step.
    pub has_fleeting: u64,
    /// The lanes that may have `shifts` or `noise`.
    unusual: u64,
}

impl Allowance {
    pub fn new(tolerance: &Tolerance, variables: usize) -> Self {
        Self {
            relative: tolerance.relative,
            floors: vec![Wide::ZERO; variables],
            shifts: vec![Wide::ZERO; variables],
            noise: vec![Wide::ZERO; variables],
            negligible_step: Wide::ZERO,
            is_negligible: Wide::ZERO,
            has_tiny: 0,
            has_fleeting: 0,
            unusual: 0,
        }
    }

    pub fn floor(&self, variable: usize, lane: usize) -> f64 {
        self.floors[variable][lane] + self.noise[variable][lane]
    }

    /// None if all is zero.
    #[inline(always)]
    pub fn noise(&self) -> Option<&[Wide]> {
        (self.unusual != 0).then_some(&self.noise)
    }

    /// One over the error that a variable may make, given its values at the two ends, its rate at the last, and
    /// what `noise` is beyond help.
    #[inline(always)]
    pub fn weight(&self, variable: usize, before: Wide, after: Wide, rate: Wide, noise: Wide) -> Wide {
        let size = before.size().greater(after.size());
        Wide::splat(1.0)
            / (size * self.relative + (self.floors[variable] + noise) + rate.size() * self.shifts[variable])
    }

    /// Ends a decay far below the floor at zero, before it reaches subnormal numbers, which are slow.
    #[inline(always)]
    pub fn flush(&self, variable: usize, before: Wide, after: Wide) -> Wide {
        let floor = before.size().lesser(self.floors[variable] * 1e-80);
        after.zip(floor, |value, floor| if value.abs() < floor { 0.0 } else { value })
    }
}

vectorised! {
    /// Makes the allowance for a step of this `length`, and gives each variable its `slack`: how far outside a
    /// root's domain its error may have put it.
    pub fn allow(
        tolerance: &Tolerance,
        scales: &mut Scales,
        from: &Position,
        [start, length, is_stiff]: &[Wide; 3],
        allowance: &mut Allowance,
        slack: &mut [Wide],
    ) {
        let Tolerance { relative, absolute, least_scale, smallest, .. } = *tolerance;
        let count = from.state.len();
        let (state, rates, peaks) = (&from.state[..count], &from.rates[..count], &mut scales.peaks[..count]);
        let (floors, shifts) = (&mut allowance.floors[..count], &mut allowance.shifts[..count]);
        let (slack, rounding) = (&mut slack[..count], &scales.rounding_errors[..count]);
        let mut share = Wide::splat(tolerance.deepest_share);
        // Divisions are slow, and mostly nothing has fallen far enough to need them.
        let mut shortfall = Wide::splat(-1.0);
        for position in each(tolerance.resolutions.len()) {
            let (variable, resolution) = tolerance.resolutions[position];
            shortfall = shortfall.greater(peaks[variable] * (2.0 * tolerance.deepest_share) - (state[variable].size() + resolution));
        }
        if Wide::lanes_where(|lane| shortfall[lane] > -1e-280) != 0 {
            for position in each(tolerance.resolutions.len()) {
                let (variable, resolution) = tolerance.resolutions[position];
                let size = state[variable].size();
                share = share.lesser((size + resolution) / (peaks[variable].greater(size) + 1e-300));
            }
        }
        let Counts { rounding_lasts, negligible_steps, .. } = scales.counts;
        let negligible_time = tolerance.negligible_time(*start);
        let negligible_step = negligible_time * NEGLIGIBLE_STEP;
        let is_negligible = length.zip(negligible_step, |length, most| truth(length <= most));
        // The rate of a stiff variable is mostly its error times a huge factor, and so would excuse that error.
        let excused_time = is_negligible.choose(negligible_time, is_stiff.choose(Wide::ZERO, negligible_time));
        let leniency = is_negligible.choose(negligible_steps.map(|steps| if steps < LENIENT_STEPS { LENIENT_SLACK } else { 0.0 }), Wide::ZERO);
        let (share, slack_share) = (share * relative, (100.0 * relative).min(0.01));
        let least = |peak: Wide| peak.map(|peak| if peak < least_scale { least_scale * relative } else { absolute });
        let (mut least_size, mut overshoot) = (Wide::splat(1.0), Wide::ZERO);
        for index in each(count) {
            let (size, speed) = (state[index].size(), rates[index].size());
            let peak = peaks[index].greater(size);
            let when_tiny = size.map(|size| if size < smallest { 100.0 * smallest } else { 0.0 });
            let unless_zero = size.map(|size| if size > 0.0 { size } else { f64::MAX });
            peaks[index] = peak;
            floors[index] = (peak * share + least(peak) + when_tiny) + speed * excused_time;
            slack[index] = peak * slack_share + least(peak) * 100.0 + leniency;
            least_size = least_size.lesser(unless_zero);
            overshoot = overshoot.greater(speed * negligible_step - unless_zero);
        }
        (allowance.negligible_step, allowance.is_negligible) = (negligible_step, is_negligible);
        allowance.has_tiny = Wide::lanes_where(|lane| least_size[lane] < smallest);
        allowance.has_fleeting = Wide::lanes_where(|lane| overshoot[lane] > 0.0);

        // The rest changes nothing in an ordinary lane, and is left out where all are.
        let unusual = allowance.has_fleeting | Wide::lanes_where(|lane| is_true(is_negligible[lane]) | (rounding_lasts[lane] > 0.0));
        if unusual | std::mem::replace(&mut allowance.unusual, unusual) == 0 {
            return;
        }
        // A longer step that explodes would excuse its own error by its last rate.
        let shift = is_negligible.choose(negligible_time, Wide::ZERO);
        let rounding_time = length.zip(rounding_lasts, |length, lasts| if lasts > 0.0 { length } else { 0.0 });
        for index in each(count) {
            let (size, peak, drift) = (state[index].size(), peaks[index], rates[index].size() * excused_time);
            let noise = size.zip(rounding[index] * rounding_time, |size, noise| if (size < smallest) & (size > 0.0) { 0.0 } else { noise });
            let growth = state[index].zip(rates[index], |value, rate| if value < 0.0 { -rate } else if value > 0.0 { rate } else { 0.0 });
            let if_negligible = growth.zip(peak, |growth, peak| if growth > 0.0 { MOST_DRIFT * peak } else { f64::MAX });
            let most_drift = is_negligible.choose(if_negligible, size.map(|size| if size > 0.0 { MOST_DRIFT * size } else { f64::MAX }));
            let excess = (drift - most_drift).greater(Wide::ZERO);
            floors[index] = (floors[index] - excess).greater(drift.lesser(most_drift));
            allowance.noise[index] = noise;
            shifts[index] = excess.zip(shift, |excess, shift| if excess > 0.0 { 0.0 } else { shift });
        }
    }
}
