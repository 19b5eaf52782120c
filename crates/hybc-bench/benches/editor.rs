//! From a changed text to its diagnostics, in the language server.

use hybc_bench::{median, network, ring};
use std::time::Instant;

fn main() {
    for (name, text) in [("ring", ring(1670, 0.1)), ("network", network(715))] {
        let text = text + "let broken = cupling +\n";
        let time = |_| {
            let started = Instant::now();
            assert_eq!(hybc_lsp::diagnose(&text).len(), 2);
            started.elapsed().as_secs_f64()
        };
        println!(
            "{name}: {} lines, {} kB, {:.0} ms",
            text.lines().count(),
            text.len() / 1000,
            1e3 * median((0..15).map(time).collect())
        );
    }
}
