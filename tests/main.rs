//! Tests of the whole product, most of them through the command.

// Clippy does not take helpers outside `#[test]` functions for test code.
#![allow(clippy::unwrap_used)]

mod case_studies;
mod charts;
mod commands;
mod diagnostics;
mod drawing;
mod exploring;
mod failures;
mod falsifying;
mod formatter;
mod fuzz;
mod hard_models;
mod independent;
mod invariance;
mod language;
mod language_server;
mod literal_sampler;
mod lookups;
mod manual;
mod margins;
mod measures;
mod misleading;
mod moving;
mod networks;
mod pictures;
mod ranking;
mod released;
mod rows;
mod sbml;
mod sbml_events;
mod second_opinion;
mod shapes;
mod signal_files;
mod solvers;
mod splitting;
mod spread;
mod support;
mod table;
mod time_plots;
mod trajectories;
mod transitions;
