//! A *sheet* is a list of values, its *cells*, that change only at jumps. As in a spreadsheet, a change computes
//! again only the cells that read it, so a jump in a large network costs what it touches.
//!
//! Neighbouring cells share a kernel, since calling one costs as much as a dozen operations.

use super::compiler::Compiler;
use crate::backend::{Backend, Shape};
use crate::machine::{Inputs, LaneKernel, Slot};
use crate::set::Set;
use hybc_ir::{Expr, Graph, Pace};
use rustc_hash::FxHashMap;

/// A group is full once it has so many operations.
const GROUP_SIZE: usize = 64;

#[derive(Default)]
pub struct Sheet {
    groups: Vec<Group>,
}

struct Group {
    kernel: LaneKernel,
    cells: Vec<usize>,
    reads: Vec<Slot>,
}

impl Sheet {
    pub fn compile(compiler: &Compiler, backend: &dyn Backend, name: &str, cells: &[Expr]) -> Self {
        let Compiler { graph, layout, .. } = compiler;
        let (fixed, changing): (Vec<_>, Vec<_>) =
            (0..cells.len()).partition(|cell| graph.pace(cells[*cell]) <= Pace::PerTrajectory);
        let group = |members: Vec<usize>| {
            let outputs: Vec<_> = members.iter().map(|cell| cells[*cell]).collect();
            let reads = graph.symbols(&outputs).into_iter().map(|symbol| layout.slot(symbol)).collect();
            let kernel = backend.compile(name, compiler.program(&outputs), Shape::Lane);
            Group { kernel: LaneKernel { kernel, outputs: outputs.len() }, cells: members, reads }
        };
        let groups = grouped(graph, cells, changing).into_iter().chain((!fixed.is_empty()).then_some(fixed));
        Self { groups: groups.map(group).collect() }
    }

    /// Each slot that is read, with a group that reads it.
    pub fn readers(&self) -> impl Iterator<Item = (Slot, usize)> {
        let groups = self.groups.iter().enumerate();
        groups.flat_map(|(number, group)| group.reads.iter().map(move |slot| (*slot, number)))
    }

    /// For a new trajectory.
    #[inline(always)]
    pub fn mark_all(&self, stale: &mut Set) {
        stale.fill(self.groups.len());
    }

    /// Computes one group, and gives each of its cells with its value, changed or not.
    #[inline(always)]
    pub fn compute<'a>(&'a self, group: usize, slots: Inputs<'a>) -> impl Iterator<Item = (usize, f64)> + 'a {
        let Group { kernel, cells, .. } = &self.groups[group];
        cells.iter().copied().zip(slots.run(kernel).numbers())
    }
}

/// A full group still takes a cell that shares a large part with it, such as a sum over the network.
fn grouped(graph: &Graph, cells: &[Expr], members: Vec<usize>) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    // For each operation of the last group: about how many it rests on.
    let mut sizes: FxHashMap<Expr, usize> = FxHashMap::default();
    for cell in members {
        let parts = |sizes: &FxHashMap<_, _>| graph.walk(&[cells[cell]], |expr| sizes.contains_key(&expr));
        let shares_much = || parts(&sizes).iter().any(|expr| sizes.get(expr) >= Some(&GROUP_SIZE));
        let is_full = |group: &Vec<usize>| sizes.len() + group.len() >= GROUP_SIZE && !shares_much();
        if groups.last().is_none_or(is_full) {
            groups.push(Vec::new());
            sizes.clear();
        }
        for expr in parts(&sizes) {
            let below = graph.node(expr).operands().filter_map(|operand| sizes.get(&operand)).sum::<usize>();
            sizes.entry(expr).or_insert((below + 1).min(GROUP_SIZE));
        }
        groups.last_mut().into_iter().for_each(|group| group.push(cell));
    }
    groups
}
