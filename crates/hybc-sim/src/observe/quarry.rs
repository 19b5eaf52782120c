//! What a search is after, and the kernels that tell how near it is.

use super::property::{PropertyCode, PropertyObserver};
use crate::dynamics::Dynamics;
use crate::kernels::property::Quantity;
use crate::plan::Plan;
use hybc_ir::{Fork, Graph, Grid, Placed, Property, Query, Question, Route};
use std::sync::{Arc, OnceLock};

/// The kernels that a search needs beside those of its property.
pub struct PursuitCode {
    margin: PropertyCode,
    pub guide: Option<Guide>,
    routes: Vec<RouteCode>,
    pub forks: Vec<ForkCode>,
    /// Some `or` does not part the routes: it lies under a `G` or in a measure, or has too many sides.
    pub has_hidden_routes: bool,
}

pub struct Guide {
    pub(super) quantity: Quantity,
    /// If not, only jumps change it.
    pub(super) flows: bool,
}

impl Guide {
    fn compile(dynamics: &Dynamics, graph: &Graph, guide: Placed) -> Self {
        Self {
            quantity: Quantity::compile(dynamics.compiler(graph.clone()), &dynamics.model, guide),
            flows: graph.flows(guide.expr),
        }
    }
}

/// Its guide is compiled when it is first followed.
pub struct ForkCode {
    fork: Fork,
    graph: Arc<Graph>,
    guide: OnceLock<Guide>,
}

impl ForkCode {
    pub fn guide(&self, plan: &Plan) -> &Guide {
        self.guide.get_or_init(|| Guide::compile(plan.dynamics, &self.graph, self.fork.guide))
    }

    pub fn is_gate(&self) -> bool {
        self.fork.is_condition
    }

    /// The height of its guide from which it is known to be taken.
    pub fn taken_at(&self) -> f64 {
        if self.is_gate() { 0.0 } else { f64::INFINITY }
    }
}

struct RouteCode {
    route: Route,
    verdict: PropertyCode,
    margin: PropertyCode,
}

impl PursuitCode {
    pub fn compile(dynamics: &Dynamics, property: usize) -> Self {
        let model = &*dynamics.model;
        let (property, mut graph) = (&model.properties[property], model.graph.clone());
        let guide = property.guide.map(|guide| Guide::compile(dynamics, &graph, guide));
        let is_split = matches!(property.question, Question::Probability);
        let routes = if is_split { property.routes(&mut graph) } else { Vec::new() };
        let has_hidden_routes = match routes.is_empty() {
            true => property.has_alternatives(&graph),
            false => routes.iter().any(|route| route.property.has_alternatives(&graph)),
        };
        let margin_of = |property: &Property, graph: &mut Graph| {
            let margin = property.margin(graph);
            PropertyCode::of(dynamics, graph, &margin)
        };
        let margin = margin_of(property, &mut graph);
        let compile = |route: Route| RouteCode {
            verdict: PropertyCode::of(dynamics, &graph, &route.property),
            margin: margin_of(&route.property, &mut graph),
            route,
        };
        let routes = routes.into_iter().map(compile).collect();
        let forks = if is_split { model.forks(property, &mut graph) } else { Vec::new() };
        let graph = Arc::new(graph);
        let forks =
            forks.into_iter().map(|fork| ForkCode { fork, graph: graph.clone(), guide: OnceLock::new() });
        Self { margin, guide, routes, forks: forks.collect(), has_hidden_routes }
    }

    /// Calls `work` with the whole condition, and with each of its routes if it has several. `query` avoids no value.
    pub fn with_targets<T>(
        &self,
        code: &PropertyCode,
        query: &Query,
        work: impl FnOnce(Target, &[Target]) -> T,
    ) -> T {
        let queries = Vec::from_iter(self.routes.iter().map(|own| own.route.query(query)));
        let routes = self.routes.iter().zip(&queries);
        let routes = routes.map(|(own, query)| Target { verdict: &own.verdict, margin: &own.margin, query });
        work(Target { verdict: code, margin: &self.margin, query }, &Vec::from_iter(routes))
    }
}

/// A condition on trajectories.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    verdict: &'a PropertyCode,
    margin: &'a PropertyCode,
    pub query: &'a Query,
}

impl<'a> Target<'a> {
    pub(super) fn verdict(self, grid: Grid) -> PropertyObserver<'a> {
        PropertyObserver::new(self.verdict, self.query, grid)
    }

    pub(super) fn margin(self, grid: Grid) -> PropertyObserver<'a> {
        PropertyObserver::new(self.margin, self.query, grid)
    }
}

#[derive(Clone, Copy)]
pub struct Quarry<'a> {
    pub judged: Target<'a>,
    pub sought: bool,
    /// Its margin guides, if nothing else does.
    pub measured: Target<'a>,
    pub guide: Option<&'a Guide>,
    /// A guide that stops at 0. It leads until then, and the heights of the other, or of the margin, lie above.
    pub gate: Option<&'a Guide>,
    /// If not, a trajectory ends as soon as it has the verdict that is sought, and a guided one has no margin.
    pub needs_margin: bool,
}
