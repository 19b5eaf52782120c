//! `let`s and functions, each lowered once and before its uses.

use crate::lookups::NODES_FOR_A_POINT;
use crate::order::{by_dependence, describe_cycle};
use crate::scope::{Definition, Kind, Lowering, Space};
use crate::values::{Context, Type, Value};
use hybc_syntax::tree::{Declaration, Knots, Lookup, NodeKind, Path};

pub const MAX_EXPANDED_NODES: usize = 10_000_000;

impl Lowering<'_> {
    /// False if the model is too large to go on with.
    pub fn definitions(&mut self, declarations: &[Declaration]) -> bool {
        self.model.name = declarations
            .iter()
            .filter_map(|found| if let Declaration::Model(name) = found { Some(name) } else { None })
            .min_by_key(|name| name.span)
            .map(|name| name.text.clone());
        let uses: Vec<_> = (0..self.definitions.len()).map(|index| self.uses(index)).collect();
        let order = by_dependence(&uses);
        for cycle in &order.cycles {
            let Definition { name, arguments, .. } = self.definitions[cycle[0]];
            let path = describe_cycle(cycle, |index| self.definitions[index].name.text.clone());
            let hint = match arguments {
                [] => "write one of these without the others, or make it a `var` with an equation",
                _ => "a function cannot call itself, directly or through others",
            };
            self.error(format!("`{}` is defined in terms of itself: {path}", name.text), name.span, hint);
        }
        if !self.expansion_fits(&order.sorted) {
            return false;
        }
        for index in order.sorted {
            let context = &mut Context { function: Some(index), ..Context::default() };
            let value = self.value(self.definitions[index].body, context);
            let Definition { name, body, table, .. } = self.definitions[index];
            let value = self.settled(value, Type::Number, body.span, context);
            self.definitions[index].value =
                table.map_or(value, |table| self.look_up(name, table, value, context));
            if let Definition { name, arguments: [], value: Value::Plain(_, expr), .. } =
                self.definitions[index]
            {
                self.model.named.push((name.text.clone(), expr));
            }
        }
        true
    }

    fn uses(&self, index: usize) -> Vec<usize> {
        let Definition { body, table, .. } = self.definitions[index];
        let points =
            if let Some(Lookup { knots: Knots::Table(points), .. }) = table { &points[..] } else { &[] };
        let parts = points.iter().flat_map(|(at, value)| [*at, *value]).chain([body]);
        let names = parts.flat_map(|part| &self.tree.nodes[part.first..=part.root]).filter_map(|node| {
            match &node.kind {
                NodeKind::Name(Path { automaton: None, name })
                    if self.lookup(Space::ArgumentsOf(index), &name.text).is_none() =>
                {
                    self.lookup(Space::Values, &name.text).and_then(|meaning| {
                        if let Kind::Let(used) = meaning.kind { Some(used) } else { None }
                    })
                }
                kind => self.callee(kind),
            }
        });
        let mut uses: Vec<_> = names.collect();
        uses.sort_unstable();
        uses.dedup();
        uses
    }

    fn callee(&self, node: &NodeKind) -> Option<usize> {
        let NodeKind::Call(name, _) = node else { return None };
        if let Kind::Function(index) = self.lookup(Space::Values, &name.text)?.kind {
            Some(index)
        } else {
            None
        }
    }

    /// Counts before expanding, so that the refusal is quick.
    fn expansion_fits(&mut self, order: &[usize]) -> bool {
        let mut sizes = vec![0; self.definitions.len()];
        let size_of = |sizes: &[usize], node| self.callee(node).map_or(1, |callee| sizes[callee] + 1);
        for index in order {
            let Definition { body, table, .. } = self.definitions[*index];
            let points = table.map_or(0, |table| self.point_count(&table.knots));
            let size: usize =
                self.tree.nodes[body.first..=body.root].iter().map(|node| size_of(&sizes, &node.kind)).sum();
            sizes[*index] = (size + points * NODES_FOR_A_POINT).min(MAX_EXPANDED_NODES);
        }
        let mut total = 0;
        let excess = self.tree.nodes.iter().find(|node| {
            total += size_of(&sizes, &node.kind);
            total > MAX_EXPANDED_NODES
        });
        if let Some(node) = excess {
            let message =
                "the model has more than 10,000,000 expression nodes once its functions are expanded";
            self.error(
                message,
                node.span,
                "that is the limit: every call copies the function's body, while a `let` is shared",
            );
        }
        excess.is_none()
    }
}
