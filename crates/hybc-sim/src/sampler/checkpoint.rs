//! A lane as it was just after the solver gave it an arc. Following on from there repeats every bit.

use super::Course;
use crate::lanes::Wide;
use crate::machine::Machine;
use crate::solver::Solver;

#[derive(Default)]
pub struct Checkpoint {
    numbers: Vec<f64>,
    stiff: bool,
    course: Course,
}

/// Everything numeric that can change along a trajectory.
fn columns<'a>(machine: &'a mut Machine, solver: &'a mut Solver) -> [&'a mut [Wide]; 13] {
    solver.complete_arcs();
    let [evidence, patience, work, work_since] = solver.control.columns();
    let (arcs, one) = (&mut solver.arcs, std::slice::from_mut);
    [
        &mut machine.slots[machine.layout.modes..],
        &mut solver.state,
        arcs.polynomials.as_flattened_mut(),
        one(&mut arcs.start),
        one(&mut arcs.end),
        one(&mut arcs.inverse_length),
        one(&mut solver.time),
        one(&mut solver.step),
        one(&mut solver.stop),
        one(evidence),
        one(patience),
        one(work),
        one(work_since),
    ]
}

impl Checkpoint {
    pub fn save(&mut self, lane: usize, machine: &mut Machine, solver: &mut Solver, course: Course) {
        (self.stiff, self.course) = (solver.control.is_stiff(lane), course);
        self.numbers.clear();
        for column in columns(machine, solver) {
            self.numbers.extend(column.iter().map(|value| value[lane]));
        }
    }

    pub fn restore(&self, lane: usize, machine: &mut Machine, solver: &mut Solver) -> Course {
        let mut numbers = &self.numbers[..];
        for column in columns(machine, solver) {
            column.iter_mut().zip(numbers).for_each(|(value, number)| value[lane] = *number);
            numbers = &numbers[column.len()..];
        }
        solver.control.set_stiff(lane, self.stiff);
        solver.disturb();
        self.course
    }
}
