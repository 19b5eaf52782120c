//! The *routes* of a condition: the ways in which it can come true, one for each side of an `or`. It holds exactly
//! when one of them does.

use crate::{Binary, Expr, Graph, Measure, Node, Part, Placed, Property, Query, Scope, Unary};
use rustc_hash::FxHashMap;

/// A condition that would have more stays whole.
const MOST_ROUTES: usize = 12;

pub struct Route {
    pub property: Property,
    edits: Vec<Edit>,
}

/// What becomes of one part of a formula.
#[derive(Clone, Copy)]
enum Edit {
    Side { part: usize, operand: usize },
    Atom { part: usize, atom: usize },
}

/// The ways to be false, and to be true.
type Ways<T> = [Vec<T>; 2];

impl Route {
    /// Given that of the whole condition.
    pub fn query(&self, whole: &Query) -> Query {
        let scope = |scope: &Scope| match scope {
            Scope::Formula(parts) => Scope::Formula(edited(parts, &self.edits).1),
            other => other.clone(),
        };
        Query { scopes: whole.scopes.iter().map(scope).collect(), ..whole.clone() }
    }
}

impl Property {
    /// Empty if there is only one. `graph` is the model's, or a copy.
    pub fn routes(&self, graph: &mut Graph) -> Vec<Route> {
        let routes = match self.combined {
            Some(whole) => {
                let [_, ways] = graph.ways(whole.expr);
                let property = |expr| Self { combined: Some(Placed { expr, ..whole }), ..self.clone() };
                Vec::from_iter(
                    ways.into_iter().map(|way| Route { property: property(way), edits: Vec::new() }),
                )
            }
            None => self.routes_of_formula(graph),
        };
        if routes.len() > 1 { routes } else { Vec::new() }
    }

    fn routes_of_formula(&self, graph: &mut Graph) -> Vec<Route> {
        let Some(formula) = self.formula() else { return Vec::new() };
        let (mut atoms, mut found) = (Vec::new(), Vec::<Ways<Vec<Edit>>>::new());
        for (part, operator) in formula.parts.iter().enumerate() {
            let whole = || vec![Vec::new()];
            let both = |one: &[Vec<Edit>], other: &[Vec<Edit>]| {
                pairs(one, other, |one, other| [&one[..], other].concat()).unwrap_or_else(whole)
            };
            let either = |sides: [usize; 2], truth: usize| {
                let [one, other] = sides.map(|operand| {
                    let ways = found[operand][truth].iter();
                    ways.map(|edits| [edits, &[Edit::Side { part, operand }][..]].concat()).collect()
                });
                chained(one, other).unwrap_or_else(whole)
            };
            found.push(match *operator {
                Part::Atom(atom) => graph.ways(formula.atoms[atom].expr).map(|ways| {
                    let edit = |expr| {
                        atoms.push(Placed { expr, ..formula.atoms[atom] });
                        vec![Edit::Atom { part, atom: atoms.len() - 1 }]
                    };
                    ways.into_iter().map(edit).collect()
                }),
                Part::Not(a) => [found[a][1].clone(), found[a][0].clone()],
                Part::And(a, b) => [either([a, b], 0), both(&found[a][1], &found[b][1])],
                Part::Or(a, b) => [both(&found[a][0], &found[b][0]), either([a, b], 1)],
                // What must hold at many times may do so by one side now and by the other then.
                Part::Eventually(_, a) | Part::Until(_, _, a) => [whole(), found[a][1].clone()],
                Part::Always(_, a) => [found[a][0].clone(), whole()],
            });
        }
        let route = |mut edits: Vec<Edit>| {
            let mut own = formula.clone();
            for edit in &mut edits {
                if let Edit::Atom { atom, .. } = edit {
                    own.atoms.push(atoms[*atom]);
                    *atom = own.atoms.len() - 1;
                }
            }
            let (kept, parts) = edited(&formula.parts, &edits);
            (own.places, own.parts) = (kept.iter().map(|part| formula.places[*part]).collect(), parts);
            Route { property: Self { measures: vec![Measure::Formula(own)], ..self.clone() }, edits }
        };
        found.pop().into_iter().flat_map(|[_, ways]| ways).map(route).collect()
    }
}

impl Graph {
    /// The condition is false if one of the first is, and true if one of the second is.
    pub(crate) fn ways(&mut self, condition: Expr) -> Ways<Expr> {
        let mut found = FxHashMap::<_, Ways<Expr>>::default();
        for expr in self.logic_of(condition) {
            let ways = match self.node(expr) {
                Node::Unary(Unary::Not, a) => {
                    [1, 0].map(|truth| Some(found[&a][truth].iter().map(|way| self.not(*way)).collect()))
                }
                Node::Binary(Binary::And, a, b) => [
                    chained(found[&a][0].clone(), found[&b][0].clone()),
                    pairs(&found[&a][1], &found[&b][1], |one, other| self.and(*one, *other)),
                ],
                Node::Binary(Binary::Or, a, b) => [
                    pairs(&found[&a][0], &found[&b][0], |one, other| self.or(*one, *other)),
                    chained(found[&a][1].clone(), found[&b][1].clone()),
                ],
                _ => [None, None],
            };
            found.insert(expr, ways.map(|ways| ways.unwrap_or_else(|| vec![expr])));
        }
        found[&condition].clone()
    }
}

/// None if there would be too many.
fn chained<T>(mut one: Vec<T>, other: Vec<T>) -> Option<Vec<T>> {
    one.extend(other);
    (one.len() <= MOST_ROUTES).then_some(one)
}

/// The same.
fn pairs<T>(ones: &[T], others: &[T], mut join: impl FnMut(&T, &T) -> T) -> Option<Vec<T>> {
    let all = ones.iter().flat_map(|one| others.iter().map(move |other| (one, other)));
    (ones.len() * others.len() <= MOST_ROUTES).then(|| all.map(|(one, other)| join(one, other)).collect())
}

/// The parts that are left, by their former numbers and as they now are.
fn edited<W: Copy>(parts: &[Part<W>], edits: &[Edit]) -> (Vec<usize>, Vec<Part<W>>) {
    let (mut parts, mut sides) = (parts.to_vec(), vec![None; parts.len()]);
    for edit in edits {
        match *edit {
            Edit::Side { part, operand } => sides[part] = Some(operand),
            Edit::Atom { part, atom } => parts[part] = Part::Atom(atom),
        }
    }
    let mut is_needed = Vec::from_iter((1..=parts.len()).map(|count| count == parts.len()));
    for part in (0..parts.len()).rev() {
        let needs_operands = is_needed[part];
        parts[part].map_operands(|operand| {
            is_needed[operand] |= needs_operands && sides[part].is_none_or(|side| side == operand);
            operand
        });
    }
    let (mut kept, mut left, mut numbers) = (Vec::new(), Vec::new(), vec![0; parts.len()]);
    for part in (0..parts.len()).filter(|part| is_needed[*part]) {
        numbers[part] = sides[part].map_or(left.len(), |side| numbers[side]);
        if sides[part].is_none() {
            kept.push(part);
            left.push(parts[part].map_operands(|operand| numbers[operand]));
        }
    }
    (kept, left)
}
