//! Indexed names and loop indices in the language server.

use super::client::*;
use serde_json::Value;

/// `spare` and `volt` stand in a branch that is ruled out, and in a loop that is empty.
const CHAIN: &str = "step 1
param size = 3, spare = 1
var volt[0]
for idx in 1..size {
  param leak[idx] = idx
  var volt[idx]
  automaton cell[idx] {
    flow { volt[idx]' = if idx > 9 then spare * volt[idx - 9] else -leak[idx] }
    mode low { when volt[idx] > 1 goto high }
    mode high {}
  }
  init cell[idx].low { volt[idx] = 0 }
}
flow { volt[0]' = 1  for never in 1..0 { when cell[never].high { volt[never] := spare } } }
init { volt[0] = 0 }
property p: F<=1 any(j in 1..size: cell[j].high)
";

#[test]
fn a_rename_reaches_every_copy_and_what_is_left_out() {
    let mut client = Client::start("untitled:1");
    assert_eq!(client.change(CHAIN), [] as [Value; 0]);
    for old in ["size", "spare", "volt", "idx", "leak", "cell", "high", "never"] {
        let edits = client.ask("rename", old, "other")["changes"]["untitled:1"].take();
        assert_eq!(client.edited(&edits), CHAIN.replace(old, "other"));
    }
    assert!(client.ask("rename", "idx", "spare").is_string());
    assert_eq!(client.ask("references", "any(j", "").as_array().unwrap().len(), 2);
    client.stop();
}

#[test]
fn a_family_is_one_name() {
    let mut client = Client::start("untitled:1");
    client.change(CHAIN);
    let outline = client.ask("documentSymbol", "", "");
    let names =
        |symbols: &Value| Vec::from_iter(symbols.as_array().unwrap().iter().map(|own| own["name"].clone()));
    assert_eq!(names(&outline), ["size", "spare", "volt", "leak", "cell", "p"]);
    assert_eq!(names(&outline[4]["children"]), ["low", "high"]);
    let mut hover = |text| client.ask("hover", text, "")["contents"]["value"].take();
    assert_eq!(
        hover("-leak"),
        "```hyb\nparam leak[idx] = idx\n```\n\nBy default, `leak` runs from `leak[1]` to `leak[3]`."
    );
    assert_eq!(hover("-leak[idx"), "```hyb\nfor idx in 1..size {\n```");
    assert_eq!(client.completions("goto "), ["low", "high"]);
    assert_eq!(client.completions("cell[j]."), ["low", "high"]);
    assert_eq!(client.completions("init cell[idx]."), ["low", "high"]);
    let offers =
        |client: &mut Client, text, label: &str| client.completions(text).iter().any(|own| own == label);
    assert!(offers(&mut client, "when volt[", "idx") && !offers(&mut client, "volt[0]' = ", "idx"));
    assert!(offers(&mut client, "size {\n", "param") && offers(&mut client, "1..0 { ", "when"));
    client.stop();
}
