//! Sparse LU factors with one fixed pattern, for all lanes at once.
//!
//! Lanes could not share code if each chose its pivots, which is why no library serves here. The
//! diagonal is the pivot, as in KPP's Rosenbrock solvers (Sandu and Sander, 2006): a poor one shows in
//! the error estimate, and the shorter step that follows makes the diagonal dominate.

use crate::wide::{Real, Wide};
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const MAX_ENTRIES: usize = 1_200_000;
const MAX_ORDERING_WORK: usize = 40_000_000;

/// Rows are in the order of elimination; columns are numbers of variables.
pub struct Pattern {
    rows: Vec<Row>,
    row_of: Vec<u32>,
    columns: Vec<u32>,
    /// Those with entries before the diagonal.
    forward_rows: Vec<Row>,
    /// Where each entry of the matrix lies among the factors'.
    pub positions: Vec<usize>,
}

/// Its variable, and where its entries start, reach the diagonal and end.
#[derive(Clone, Copy)]
struct Row {
    variable: usize,
    start: usize,
    diagonal: usize,
    end: usize,
}

/// A variable, and among those that are still left when it is eliminated, the entries of its row and of its column.
struct Pivot {
    variable: usize,
    columns: Vec<u32>,
    rows: Vec<u32>,
}

impl Pattern {
    /// None if the factors would be too large.
    pub fn new(count: usize, entries: &[(usize, usize)]) -> Option<Self> {
        let pivots = markowitz(count, entries)?;
        let mut row_of = vec![0; count];
        pivots.iter().zip(0..).for_each(|(pivot, row)| row_of[pivot.variable] = row);
        let mut earlier = vec![Vec::new(); count];
        let (mut rows, mut columns) = (Vec::new(), Vec::new());
        for Pivot { variable, columns: mut later, rows: below } in pivots {
            later.sort_unstable_by_key(|column| row_of[*column as usize]);
            below.iter().for_each(|row| earlier[*row as usize].push(variable as u32));
            let (start, diagonal) = (columns.len(), columns.len() + earlier[variable].len());
            columns.extend(
                std::mem::take(&mut earlier[variable]).into_iter().chain([variable as u32]).chain(later),
            );
            rows.push(Row { variable, start, diagonal, end: columns.len() });
        }
        let position = |(row, column): &(usize, usize)| {
            let Row { start, end, .. } = rows[row_of[*row] as usize];
            start + columns[start..end].partition_point(|other| row_of[*other as usize] < row_of[*column])
        };
        let forward_rows = rows.iter().copied().filter(|row| row.start < row.diagonal).collect();
        Some(Self { positions: entries.iter().map(position).collect(), rows, row_of, columns, forward_rows })
    }

    pub fn size(&self) -> usize {
        self.columns.len()
    }

    /// Multiplications in one factorisation and so many solutions.
    pub fn cost(&self, solutions: usize) -> usize {
        let pivots =
            self.rows.iter().flat_map(|row| &self.columns[row.start..row.diagonal]).map(|own| self.row(*own));
        pivots.map(|pivot| pivot.end - pivot.diagonal).sum::<usize>() + (solutions + 2) * self.size()
    }

    #[inline(always)]
    fn row(&self, variable: u32) -> Row {
        self.rows[self.row_of[variable as usize] as usize]
    }

    /// Factors `matrix` plus `shift` on the diagonal, in place. The diagonal is left inverted. Gives the least
    /// of it.
    #[inline(always)]
    pub fn factor(&self, matrix: &mut [Wide], shift: Wide, work: &mut [Wide]) -> Wide {
        let mut least = Wide::splat(f64::INFINITY);
        for row in &self.rows {
            if row.start == row.diagonal {
                matrix[row.diagonal] = Wide::splat(1.0) / (matrix[row.diagonal] + shift);
                least = least.lesser(matrix[row.diagonal]);
                continue;
            }
            let columns = &self.columns[row.start..row.end];
            for (column, entry) in columns.iter().zip(&matrix[row.start..row.end]) {
                work[*column as usize] = *entry;
            }
            for column in &self.columns[row.start..row.diagonal] {
                let pivot = self.row(*column);
                let (factor, later) =
                    (work[pivot.variable] * matrix[pivot.diagonal], pivot.diagonal + 1..pivot.end);
                work[pivot.variable] = factor;
                for (column, entry) in self.columns[later.clone()].iter().zip(&matrix[later]) {
                    let target = &mut work[*column as usize];
                    *target = *target - factor * *entry;
                }
            }
            work[row.variable] = Wide::splat(1.0) / (work[row.variable] + shift);
            least = least.lesser(work[row.variable]);
            for (column, entry) in columns.iter().zip(&mut matrix[row.start..row.end]) {
                *entry = work[*column as usize];
            }
        }
        least
    }

    /// Replaces a right-hand side with its solution.
    #[inline(always)]
    pub fn solve(&self, factors: &[Wide], values: &mut [Wide]) {
        let columns = &self.columns[..factors.len()];
        for Row { variable, start, diagonal, .. } in self.forward_rows.iter().copied() {
            let entries = factors[start..diagonal].iter().zip(&columns[start..diagonal]);
            values[variable] = remainder(values, variable, entries);
        }
        for Row { variable, diagonal, end, .. } in self.rows.iter().rev().copied() {
            // The value that was found last is needed last, so that rows overlap in the processor.
            let entries = factors[diagonal + 1..end].iter().zip(&columns[diagonal + 1..end]).rev();
            values[variable] = remainder(values, variable, entries) * factors[diagonal];
        }
    }
}

#[inline(always)]
fn remainder<'a>(
    values: &[Wide],
    variable: usize,
    entries: impl Iterator<Item = (&'a Wide, &'a u32)>,
) -> Wide {
    let mut rest = values[variable];
    for (factor, column) in entries {
        rest = rest - *factor * values[*column as usize];
    }
    rest
}

/// An order that makes little fill: each pivot is the one that could make least (Markowitz, 1957). Reactions mostly
/// run one way, so a symmetric pattern would have much more.
fn markowitz(count: usize, entries: &[(usize, usize)]) -> Option<Vec<Pivot>> {
    let (mut in_row, mut in_column) = (vec![FxHashSet::default(); count], vec![FxHashSet::default(); count]);
    for (row, column) in entries.iter().filter(|(row, column)| row != column) {
        in_row[*row].insert(*column as u32);
        in_column[*column].insert(*row as u32);
    }
    type Sets = [FxHashSet<u32>];
    let rank = |in_row: &Sets, in_column: &Sets, own: usize| {
        Reverse((in_row[own].len() * in_column[own].len(), own))
    };
    let mut queue: BinaryHeap<_> = (0..count).map(|variable| rank(&in_row, &in_column, variable)).collect();
    let (mut done, mut pivots, mut size, mut work) = (vec![false; count], Vec::new(), count, 0);
    while let Some(first @ Reverse((updates, variable))) = queue.pop() {
        if done[variable] || first != rank(&in_row, &in_column, variable) {
            continue;
        }
        let [columns, rows] =
            [&mut in_row, &mut in_column].map(|sets| Vec::from_iter(std::mem::take(&mut sets[variable])));
        // Once everything left is coupled to everything else, there is no more fill to find.
        let may_fill = updates < (count - pivots.len() - 1).pow(2);
        size += columns.len() + rows.len();
        work += if may_fill { updates } else { 0 };
        if size > MAX_ENTRIES || work > MAX_ORDERING_WORK {
            return None;
        }
        for (sets, touched, fill) in [(&mut in_row, &rows, &columns), (&mut in_column, &columns, &rows)] {
            for other in touched {
                sets[*other as usize].remove(&(variable as u32));
                sets[*other as usize]
                    .extend(fill.iter().take_while(|_| may_fill).filter(|third| *third != other));
            }
        }
        queue.extend(rows.iter().chain(&columns).map(|other| rank(&in_row, &in_column, *other as usize)));
        done[variable] = true;
        pivots.push(Pivot { variable, columns, rows });
    }
    Some(pivots)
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
    fn a_cascade_stays_triangular() {
        let entries: Vec<_> =
            (0..50).flat_map(|row| (0..row).step_by(3).map(move |column| (row, column))).collect();
        assert_eq!(Pattern::new(50, &entries).unwrap().size(), 50 + entries.len());
    }

    #[test]
    fn a_hub_makes_no_fill() {
        let entries: Vec<_> = (1..5000).flat_map(|spoke| [(0, spoke), (spoke, 0)]).collect();
        assert_eq!(Pattern::new(5000, &entries).unwrap().size(), 5000 + entries.len());
    }
}
