//! Keeps each signal on the piece between two knots that the present lies in.

use crate::lane::Lane;
use crate::wide::Real;
use hybc_ir::{SIMULTANEOUS, Table};

/// `first_pieces` has the number of each signal's piece at time 0.
pub fn start(lane: &mut Lane, tables: &[Table], first_pieces: &[i64]) {
    for (signal, first) in first_pieces.iter().enumerate() {
        let slots = lane.dynamics.layout.piece(signal);
        lane.machine.set(slots.end, lane.index, 0.0);
        lane.machine.set(slots.number, lane.index, (first - 1) as f64);
    }
    advance(lane, tables);
}

/// Moves each signal whose piece has ended on to its next one, and gives the time of the next knot.
#[inline]
pub fn advance(lane: &mut Lane, tables: &[Table]) -> f64 {
    let time = lane.time();
    let mut next_knot = f64::INFINITY;
    for (signal, table) in tables.iter().enumerate() {
        let slots = lane.dynamics.layout.piece(signal);
        if time * (1.0 + SIMULTANEOUS) >= lane.machine.get(slots.end, lane.index) {
            let number = lane.machine.get(slots.number, lane.index) + 1.0;
            let piece = table.piece(number as i64);
            for (slot, value) in [
                (slots.number, number),
                (slots.start, piece.start),
                // The integrator stops at every knot, even where rounding has made two of them one.
                (slots.end, piece.end.greater(time.next_up())),
                (slots.level, piece.level),
                (slots.slope, piece.slope),
            ] {
                lane.machine.set(slot, lane.index, value);
            }
        }
        next_knot = next_knot.lesser(lane.machine.get(slots.end, lane.index));
    }
    next_knot
}
