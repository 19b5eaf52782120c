//! Sparse LU factors with one fixed pattern, for all lanes at once.
//!
//! Lanes could not share code if each chose its pivots, which is why no library serves here. The
//! diagonal is the pivot, as in KPP's Rosenbrock solvers (Sandu and Sander, 2006): a poor one shows in
//! the error estimate, and the shorter step that follows makes the diagonal dominate.

use crate::wide::Wide;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const MAX_ENTRIES: usize = 1_200_000;
const MAX_ORDERING_WORK: usize = 40_000_000;

/// Rows are in the order of elimination; columns are numbers of variables.
pub struct Pattern {
    /// For each row: its variable, and where its entries start, reach the diagonal and end.
    rows: Vec<Row>,
    row_of: Vec<usize>,
    columns: Vec<u32>,
    /// Where each entry of the matrix lies among the factors'.
    pub positions: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Row {
    variable: usize,
    start: usize,
    diagonal: usize,
    end: usize,
}

impl Pattern {
    /// None if the factors would be too large.
    pub fn new(count: usize, entries: &[(usize, usize)]) -> Option<Self> {
        let eliminated = minimum_degree(count, entries)?;
        let mut row_of = vec![0; count];
        eliminated.iter().enumerate().for_each(|(row, (variable, _))| row_of[*variable] = row);
        // The order is chosen on the symmetric pattern, and the fill follows from it.
        let mut earlier = vec![Vec::new(); count];
        let (mut rows, mut columns) = (Vec::new(), Vec::new());
        for (variable, mut later) in eliminated {
            later.sort_unstable_by_key(|column| row_of[*column as usize]);
            later.iter().for_each(|column| earlier[*column as usize].push(variable as u32));
            let (start, diagonal) = (columns.len(), columns.len() + earlier[variable].len());
            columns.extend(
                std::mem::take(&mut earlier[variable]).into_iter().chain([variable as u32]).chain(later),
            );
            rows.push(Row { variable, start, diagonal, end: columns.len() });
        }
        let position = |(row, column): &(usize, usize)| {
            let Row { start, end, .. } = rows[row_of[*row]];
            start + columns[start..end].partition_point(|other| row_of[*other as usize] < row_of[*column])
        };
        Some(Self { positions: entries.iter().map(position).collect(), rows, row_of, columns })
    }

    pub fn size(&self) -> usize {
        self.columns.len()
    }

    /// Multiplications in one factorisation and so many solutions.
    pub fn cost(&self, solutions: usize) -> usize {
        self.rows.iter().map(|row| (row.end - row.diagonal).pow(2)).sum::<usize>()
            + (solutions + 2) * self.size()
    }

    /// Factors `matrix` plus `shift` on the diagonal, in place. The diagonal is left inverted.
    #[inline(always)]
    pub fn factor(&self, matrix: &mut [Wide], shift: Wide, work: &mut [Wide]) {
        for row in &self.rows {
            for entry in row.start..row.end {
                work[self.columns[entry] as usize] = matrix[entry];
            }
            for column in &self.columns[row.start..row.diagonal] {
                let pivot = self.rows[self.row_of[*column as usize]];
                let factor = work[pivot.variable] * matrix[pivot.diagonal];
                work[pivot.variable] = factor;
                for entry in pivot.diagonal + 1..pivot.end {
                    let target = &mut work[self.columns[entry] as usize];
                    *target = *target - factor * matrix[entry];
                }
            }
            work[row.variable] = Wide::splat(1.0) / (work[row.variable] + shift);
            for entry in row.start..row.end {
                matrix[entry] = work[self.columns[entry] as usize];
            }
        }
    }

    /// Replaces a right-hand side with its solution.
    #[inline(always)]
    pub fn solve(&self, factors: &[Wide], values: &mut [Wide]) {
        for row in &self.rows {
            values[row.variable] = self.remainder(factors, values, row.variable, row.start..row.diagonal);
        }
        for row in self.rows.iter().rev() {
            values[row.variable] = self.remainder(factors, values, row.variable, row.diagonal + 1..row.end)
                * factors[row.diagonal];
        }
    }

    #[inline(always)]
    fn remainder(
        &self,
        factors: &[Wide],
        values: &[Wide],
        variable: usize,
        entries: std::ops::Range<usize>,
    ) -> Wide {
        let mut rest = values[variable];
        for (factor, column) in factors[entries.clone()].iter().zip(&self.columns[entries]) {
            rest = rest - *factor * values[*column as usize];
        }
        rest
    }
}

/// The variables in an order that makes little fill, each with its neighbours that are still left then.
fn minimum_degree(count: usize, entries: &[(usize, usize)]) -> Option<Vec<(usize, Vec<u32>)>> {
    let mut neighbours = vec![FxHashSet::default(); count];
    for (row, column) in entries.iter().filter(|(row, column)| row != column) {
        neighbours[*row].insert(*column as u32);
        neighbours[*column].insert(*row as u32);
    }
    let mut queue: BinaryHeap<_> =
        (0..count).map(|variable| Reverse((neighbours[variable].len(), variable))).collect();
    let (mut done, mut eliminated, mut size, mut work) = (vec![false; count], Vec::new(), count, 0);
    while let Some(Reverse((degree, variable))) = queue.pop() {
        if done[variable] || degree != neighbours[variable].len() {
            continue;
        }
        let left: Vec<_> = std::mem::take(&mut neighbours[variable]).into_iter().collect();
        // Once everything left is coupled to everything else, there is no more fill to find.
        let fill = if degree + 1 == count - eliminated.len() { &[][..] } else { &left };
        (size, work) = (size + 2 * degree, work + degree * fill.len());
        if size > MAX_ENTRIES || work > MAX_ORDERING_WORK {
            return None;
        }
        for other in &left {
            let theirs = &mut neighbours[*other as usize];
            theirs.remove(&(variable as u32));
            theirs.extend(fill.iter().filter(|third| *third != other));
            queue.push(Reverse((theirs.len(), *other as usize)));
        }
        done[variable] = true;
        eliminated.push((variable, left));
    }
    Some(eliminated)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Key;

    #[test]
    fn solutions_satisfy_their_systems() {
        for case in 0..200 {
            let (key, count) = (Key::default().at(case), 1 + case as usize % 17);
            let uniform = |purpose, index: usize| key.at(purpose).at(index as u64).uniform();
            let entries: Vec<_> = (0..count * count)
                .filter(|cell| uniform(0, *cell) < uniform(1, 0))
                .map(|cell| (cell / count, cell % count))
                .collect();
            let pattern = Pattern::new(count, &entries).unwrap();
            let mut matrix = vec![Wide::ZERO; pattern.size()];
            let mut sides: Vec<_> = (0..count).map(|row| Wide::splat(20.0 * uniform(2, row))).collect();
            for (entry, (row, column)) in entries.iter().enumerate() {
                matrix[pattern.positions[entry]] = Wide::splat(uniform(3, entry));
                sides[*row] += Wide::splat(uniform(3, entry) * uniform(2, *column));
            }
            pattern.factor(&mut matrix, Wide::splat(20.0), &mut vec![Wide::ZERO; count]);
            pattern.solve(&matrix, &mut sides);
            assert!((0..count).all(|row| (sides[row][0] - uniform(2, row)).abs() < 1e-13));
        }
    }

    #[test]
    fn a_hub_makes_no_fill() {
        let entries: Vec<_> = (1..5000).flat_map(|spoke| [(0, spoke), (spoke, 0)]).collect();
        assert_eq!(Pattern::new(5000, &entries).unwrap().size(), 5000 + entries.len());
    }
}
