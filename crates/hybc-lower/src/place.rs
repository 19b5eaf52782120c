//! The IR and the syntax tree each have a type for a stretch of source, since neither knows the other.

use hybc_ir::Place;
use hybc_syntax::Span;

pub fn span(place: Place) -> Span {
    Span::new(place.start, place.end).in_copy(place.copy)
}

pub fn place(span: Span) -> Place {
    Place { start: span.start, end: span.end, copy: span.copy }
}
