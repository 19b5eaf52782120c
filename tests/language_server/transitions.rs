//! Triggers, branches and events.

use super::client::*;
use serde_json::Value;

const NETWORK: &str = "step 1
param rate = 2
var v
automaton cell {
  flow { every 8 from 0 goto { rate: rest, 1: { emit spike } } }
  mode rest { v' = rate * v  after uniform(1, 3) when v > 0 goto firing }
  mode firing { v' = 0  urgent when v >= 1 { v := 0, emit spike } }
}
flow { at 3, 5 { v := 1 } }
mode idle { on spike goto idle }
init cell.rest { v = 0 }
property fires: F<=5 spike
";

#[test]
fn completion_follows_the_parts_of_a_transition() {
    let mut client = Client::start("untitled:1");
    assert_eq!(client.change(NETWORK), [] as [Value; 0]);
    assert_eq!(client.completions("from 0 goto "), ["rest", "firing"]);
    assert_eq!(client.completions("{ rate: "), ["rest", "firing"]);
    assert_eq!(client.completions("0, emit "), ["spike"]);
    assert_eq!(client.completions("v >= 1 { "), ["v", "emit"]);
    assert_eq!(client.completions("urgent "), ["when"]);
    for (text, offered, absent) in [
        ("  flow { ", "v when rate after every at on", "invariant goto emit"),
        ("mode idle { ", "rate on invariant", "from spike"),
        ("rate * v  ", "after", "goto"),
        ("v' = rate * ", "v tanh", "after weibull spike"),
        ("every 8 ", "from when goto", "after v"),
        ("from 0 ", "when goto", "from"),
        ("0 goto { ", "rate v", "emit every"),
        ("after ", "rate weibull", "spike every"),
        ("uniform(1, 3) ", "when goto", "from"),
        ("3) when ", "v firing", "weibull spike"),
        ("when v > 0 ", "goto and", "when"),
        ("{ v := ", "poisson rate", "emit spike"),
        ("at 3, ", "tanh", "every"),
        ("{ on ", "spike v", "weibull"),
        ("rest { v = ", "truncnormal", "spike"),
        ("F<=5 ", "spike", "weibull"),
    ] {
        let labels = client.completions(text);
        let has = |word: &str| labels.iter().any(|label| label == word);
        assert!(offered.split(' ').all(has) && !absent.split(' ').any(has), "{text}: {labels:?}");
    }
    client.change(&NETWORK.replace("on spike goto idle }", "on ").replace("rest, 1: { emit spike } } }", ""));
    assert_eq!(client.completions("{ rate: "), ["rest", "firing"]);
    assert!(client.completions("{ on ").contains(&"spike".to_owned()));
    client.stop();
}

#[test]
fn an_event_is_a_name_like_any_other() {
    let mut client = Client::start("untitled:1");
    client.change(NETWORK);
    assert_eq!(
        client.ask("hover", "on spi", "")["contents"]["value"],
        "```hyb\nemit spike\n```\n\nEmitted by:\n\n```hyb\nevery 8 from 0  # in the flow of cell\n\
         urgent when v >= 1  # in cell.firing\n```\n\nHeard by:\n\n```hyb\non spike  # in idle\n```"
    );
    assert_eq!(client.ask("definition", "F<=5 spi", "")["range"]["start"]["line"], 4);
    assert_eq!(client.references("on spi"), [11, 4, 6, 9].map(|line| format!("untitled:1:{line}")));
    let edits = client.ask("rename", "0, emit spi", "pulse")["changes"]["untitled:1"].take();
    assert_eq!(client.edited(&edits), NETWORK.replace("spike", "pulse"));
    assert!(["v", "rest"].iter().all(|taken| client.ask("rename", "on spi", taken).is_string()));

    let outline = client.ask("documentSymbol", "", "");
    let names = |symbols: &Value| {
        Vec::from_iter(symbols.as_array().unwrap().iter().map(|symbol| symbol["name"].as_str().unwrap()))
            .join(" ")
    };
    assert_eq!(
        [names(&outline), names(&outline[2]["children"])],
        ["rate v cell idle fires spike", "rest firing"]
    );
    client.stop();
}
