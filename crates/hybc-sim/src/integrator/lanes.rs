//! The integrator's part of each trajectory, and how it is saved and loaded.

use super::headway::Headway;
use super::method::{Method, Methods};
use super::step::Position;
use super::tolerance::{SavedScales, Scales};
use crate::arcs::{Arcs, SavedArc};
use crate::wide::{Wide, has_bit, load_lane, save_lane, set_bit};

#[derive(Clone, Copy, Default)]
pub struct Clock<T> {
    pub time: T,
    /// When the segment started.
    pub since: T,
    /// No step passes this time.
    pub stop: T,
    /// The length of step to try next.
    pub step: T,
    /// Keeps steps from growing straight back to a length that the step rule has refused.
    pub longest: T,
}

pub struct Lanes {
    pub clock: Clock<Wide>,
    pub position: Position,
    /// The lanes that have been moved or restarted, so that their rates are not those of their state.
    pub stale: u64,
    pub arcs: Arcs,
    pub methods: Methods,
    pub scales: Scales,
    pub headway: Headway<Wide>,
}

/// One of the lanes.
#[derive(Clone, Default)]
pub struct SavedIntegrator {
    clock: Clock<f64>,
    state: Vec<f64>,
    rates: Vec<f64>,
    is_stale: bool,
    arc: SavedArc,
    method: Method,
    scales: SavedScales,
    headway: Headway<f64>,
}

impl Lanes {
    pub fn new(variables: usize) -> Self {
        let never = Wide::splat(f64::INFINITY);
        Self {
            clock: Clock {
                time: Wide::ZERO,
                since: Wide::ZERO,
                stop: never,
                step: Wide::splat(1.0),
                longest: never,
            },
            position: Position::new(variables),
            stale: 0,
            arcs: Arcs::new(variables),
            methods: Methods::default(),
            scales: Scales::new(variables),
            headway: Headway::default(),
        }
    }

    /// Forgets the lane's last trajectory.
    pub fn begin(&mut self, lane: usize, first_step: f64) {
        self.set_clock(
            lane,
            Clock { time: 0.0, since: 0.0, stop: f64::INFINITY, step: first_step, longest: f64::INFINITY },
        );
        self.methods.load(lane, Method::default());
        self.scales.begin(lane);
        self.headway.load(lane, Headway::default());
    }

    /// The arcs must be complete.
    pub fn save(&self, lane: usize, saved: &mut SavedIntegrator) {
        let Self {
            clock: Clock { time, since, stop, step, longest },
            position,
            stale,
            arcs,
            methods,
            scales,
            headway,
        } = self;
        saved.clock = Clock {
            time: time[lane],
            since: since[lane],
            stop: stop[lane],
            step: step[lane],
            longest: longest[lane],
        };
        save_lane(&position.state, lane, &mut saved.state);
        save_lane(&position.rates, lane, &mut saved.rates);
        saved.is_stale = has_bit(*stale, lane);
        arcs.save(lane, &mut saved.arc);
        saved.method = methods.save(lane);
        scales.save(lane, &mut saved.scales);
        saved.headway = headway.save(lane);
    }

    pub fn load(&mut self, lane: usize, saved: &SavedIntegrator) {
        let SavedIntegrator { clock, state, rates, is_stale, arc, method, scales, headway } = saved;
        self.set_clock(lane, *clock);
        load_lane(&mut self.position.state, lane, state);
        load_lane(&mut self.position.rates, lane, rates);
        set_bit(&mut self.stale, lane, *is_stale);
        self.arcs.load(lane, arc);
        self.methods.load(lane, *method);
        self.scales.load(lane, scales);
        self.headway.load(lane, *headway);
    }

    fn set_clock(&mut self, lane: usize, Clock { time, since, stop, step, longest }: Clock<f64>) {
        self.clock.time[lane] = time;
        self.clock.since[lane] = since;
        self.clock.stop[lane] = stop;
        self.clock.step[lane] = step;
        self.clock.longest[lane] = longest;
    }
}
