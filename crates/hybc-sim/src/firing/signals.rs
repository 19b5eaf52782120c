//! Keeps each signal on the piece between two knots that the present lies in.

use crate::agenda::Agenda;
use crate::lane::Lane;
use crate::machine::{Inputs, Layout, PieceSlots};
use crate::wide::Real;
use hybc_ir::{SIMULTANEOUS, Table};

/// `first_pieces` has the number of each signal's piece at time 0.
pub fn start(mut slots: Inputs, layout: &Layout, tables: &[Table], first_pieces: &[i64]) {
    for (signal, (table, first)) in tables.iter().zip(first_pieces).enumerate() {
        load_piece(slots.again(), layout.piece(signal), table, *first as f64, 0.0);
    }
}

/// Moves each signal whose piece has ended on to its next one, and gives the time of the next knot.
#[inline]
pub fn advance(lane: &mut Lane, agenda: &mut Agenda, tables: &[Table]) -> f64 {
    let time = lane.time();
    let mut next_knot = f64::INFINITY;
    for (signal, table) in tables.iter().enumerate() {
        let piece = lane.dynamics.layout.piece(signal);
        if time * (1.0 + SIMULTANEOUS) >= lane.machine.get(piece.end, lane.index) {
            let number = lane.machine.get(piece.number, lane.index) + 1.0;
            load_piece(Inputs::filled(lane.machine, lane.index), piece, table, number, time);
            agenda.touch(&lane.dynamics.schedule, piece.level);
        }
        next_knot = next_knot.lesser(lane.machine.get(piece.end, lane.index));
    }
    next_knot
}

#[inline]
fn load_piece(mut slots: Inputs, place: PieceSlots, table: &Table, number: f64, time: f64) {
    let piece = table.piece(number as i64);
    for (slot, value) in [
        (place.number, number),
        (place.start, piece.start),
        // The integrator stops at every knot, even where rounding has made two of them one.
        (place.end, piece.end.greater(time.next_up())),
        (place.level, piece.level),
        (place.slope, piece.slope),
    ] {
        slots.set(slot, value);
    }
}
