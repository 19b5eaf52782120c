//! Finds fast modes that grow.
//!
//! The stiff method damps every fast mode, and error control sees nothing of one that is still tiny. So it would stay
//! on an equilibrium that has turned unstable, as at a Hopf bifurcation. Only the Jacobian's eigenvalues tell.

use nalgebra::linalg::balancing::balance_parlett_reinsch;
use nalgebra::{DMatrix, Schur};
use petgraph::graph::DiGraph;

/// Of variables that all affect each other. More would take too long.
const LARGEST_BLOCK: usize = 100;
/// A real part below this share of the matrix's size may be rounding, as that of a conserved sum is.
const ROUNDING: f64 = 1e-8;

pub struct Growth {
    /// The longest step that follows every growing mode. Infinite if there is none.
    pub step: f64,
    /// About how many operations it took to find.
    pub work: f64,
}

/// Each of the Jacobian's `entries` has its row and its column.
pub fn growth(variables: usize, entries: impl Iterator<Item = ((usize, usize), f64)>) -> Growth {
    let mut graph = DiGraph::<(), f64>::with_capacity(variables, 0);
    (0..variables).for_each(|_| _ = graph.add_node(()));
    // Balancing squares them.
    let usable = entries.filter(|(_, value)| (1e-100..1e100).contains(&value.abs()));
    graph.extend_with_edges(usable.map(|((row, column), value)| (row as u32, column as u32, value)));
    let (mut fastest, mut work) = (0f64, (variables + graph.edge_count()) as f64 * 100.0);
    for block in petgraph::algo::kosaraju_scc(&graph).into_iter().filter(|block| block.len() <= LARGEST_BLOCK)
    {
        let entry = |row: usize, column: usize| {
            graph.find_edge(block[row], block[column]).map_or(0.0, |edge| graph[edge])
        };
        let speed = match block.len() {
            1 => entry(0, 0),
            size => fastest_growing(DMatrix::from_fn(size, size, entry)),
        };
        fastest = fastest.max(speed);
        work += 20.0 * (block.len() as f64).powi(3);
    }
    Growth { step: fastest.recip(), work }
}

/// The greatest modulus of an eigenvalue with a positive real part, or 0.
fn fastest_growing(mut matrix: DMatrix<f64>) -> f64 {
    balance_parlett_reinsch(&mut matrix);
    // The QR algorithm can stall on a ring that is exactly symmetric.
    let uneven = |index: usize| 1.0 + 0.3 * (index as f64).sin();
    let matrix = matrix.map_with_location(|row, column, entry| entry * uneven(row) / uneven(column));
    let (least, iterations) = (ROUNDING * matrix.norm(), 100 * matrix.nrows());
    let Some(form) = Schur::try_new(matrix, 1e-14, iterations) else { return 0.0 };
    let growing = |own: &&nalgebra::Complex<f64>| own.re > least;
    form.complex_eigenvalues().iter().filter(growing).map(|own| own.re.hypot(own.im)).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Its eigenvalues are -1 plus `gain` times the roots of -1, whatever the units.
    #[test]
    fn a_ring_of_repressors_grows_past_its_threshold() {
        for (size, unit) in [(3, 1.0), (5, 1e9), (9, 1e-3f64)] {
            let angle = std::f64::consts::PI / size as f64;
            let step = |gain: f64| {
                let scale = |index: usize| unit.powi(index as i32);
                let next = |own: usize| (own + 1) % size;
                let links = (0..size).map(|own| ((own, next(own)), -gain * scale(own) / scale(next(own))));
                growth(size, links.chain((0..size).map(|own| ((own, own), -1.0)))).step
            };
            let gain = 1.01 / angle.cos();
            assert_eq!(step(0.99 / angle.cos()), f64::INFINITY);
            assert!((step(gain) * 0.01f64.hypot(gain * angle.sin()) - 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn a_conserved_sum_does_not_grow() {
        let entries = [((0, 0), -3e9), ((0, 1), 7e8), ((1, 0), 3e9), ((1, 1), -7e8), ((2, 0), 1e30)];
        assert_eq!(growth(3, entries.into_iter()).step, f64::INFINITY);
    }
}
