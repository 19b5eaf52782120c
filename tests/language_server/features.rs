//! What the server offers within one model.

use super::client::*;
use super::*;
use crate::fuzz::mangled;
use crate::support::*;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use serde_json::{Value, json};

#[test]
fn every_feature() {
    let mut client = Client::start("untitled:1");
    assert_eq!(client.change(MODEL), [] as [Value; 0]);
    let hover = |client: &mut Client, text| {
        client.ask("hover", text, "")["contents"]["value"].as_str().unwrap().to_owned()
    };
    assert_eq!(
        hover(&mut client, "größe / τ"),
        "```hyb\nparam τ = 1 / 𝛼  # 0.5\n```\n\nHow \\*fast\\* it decays.\n\n```hyb\nscenario träge { τ = 9 }\n```"
    );
    assert!(hover(&mut client, "property end").ends_with("Horizon: 5 (10 steps of 0.5)."));
    assert_eq!(
        client.ask("definition", "größe / τ", "")["range"],
        json!({ "start": { "line": 2, "character": 14 }, "end": { "line": 2, "character": 15 } })
    );
    assert_eq!(client.ask("references", "goto off", "").as_array().unwrap().len(), 3);

    for (old, new) in [("𝛼", "rate"), ("größe", "x"), ("tür", "door"), ("offen", "open"), ("träge", "slow")]
    {
        let edits = client.ask("rename", old, new)["changes"]["untitled:1"].take();
        assert_eq!(client.edited(&edits), MODEL.replace(old, new));
    }
    assert!(["step", "τ", "a b"].iter().all(|name| client.ask("rename", "𝛼", name).is_string()));

    let outline = client.ask("documentSymbol", "", "");
    let names = |symbols: &Value| {
        Vec::from_iter(
            symbols.as_array().unwrap().iter().map(|symbol| symbol["name"].as_str().unwrap().to_owned()),
        )
        .join(" ")
    };
    assert_eq!([names(&outline), names(&outline[3]["children"])], ["𝛼 τ größe tür träge endet", "zu offen"]);
    assert_eq!(outline[5]["range"]["end"]["line"], 11);
    let edits = client.ask("formatting", "", "");
    assert!(client.edited(&edits).contains("/ τ\r\n    when größe"));

    let problems = client.change(&MODEL.replace("𝛼 * größe", "𝛼 * gröse"));
    assert_eq!((problems.len(), &problems[0]["range"]["start"]), (1, &json!({ "line": 5, "character": 27 })));
    let fix = client.ask("codeAction", "* grö", "")[0]["edit"]["changes"]["untitled:1"].take();
    assert_eq!(client.edited(&fix), MODEL);
    assert_eq!(client.request("no/such", Value::Null)["error"]["code"], -32601);
    client.stop();
}

#[test]
fn an_unfinished_model_still_completes_and_navigates() {
    let mut client = Client::start("untitled:1");
    let problems = client.change(
        &(MODEL.replace("goto offen", "goto ").replace("größe = 3", "größe ~ ").replace("in default", "in ")
            + "\nlet a = (tür."),
    );
    assert!(problems.len() >= 4);
    assert_eq!(client.completions("goto "), ["zu", "offen"]);
    assert_eq!(client.completions("(tür."), ["zu", "offen"]);
    assert_eq!(client.completions("true in "), ["träge", "default"]);
    assert_eq!(client.completions("scenario träge { "), ["𝛼", "τ", "größe", "spread"]);
    assert_eq!(client.completions("# How"), [""; 0]);
    for (text, offered, absent) in [
        ("größe ~ ", "lognormal", "τ"),
        ("-𝛼 * ", "tanh", "param"),
        ("1 / 𝛼\n", "var", "tanh"),
        ("offen { ", "when", "τ"),
    ] {
        let labels = client.completions(text);
        assert!(
            labels.iter().any(|label| label == offered) && labels.iter().all(|label| label != absent),
            "{text}: {labels:?}"
        );
    }
    assert_eq!(client.ask("definition", "größe / τ", "")["range"]["start"]["line"], 2);
    assert!(client.ask("formatting", "", "").is_null());
    client.stop();
}

#[cfg(unix)]
#[test]
fn included_files_are_followed() {
    let folder = Folder::with("").and("my lib.hyb", "\nparam k = 1\nlet bad = kk");
    let mut client = Client::start(&format!("file://{}", folder.path("m.hyb").display()));
    let problems = client.change("include \"my lib.hyb\" step k");
    assert!(
        problems[0]["message"].as_str().unwrap().starts_with("my lib.hyb: unknown name")
            && problems[0]["range"]["start"]["character"] == 9
    );
    let definition = client.ask("definition", "step k", "");
    assert!(
        definition["uri"].as_str().unwrap().ends_with("/my%20lib.hyb")
            && definition["range"]["start"]["line"] == 1
    );
    client.stop();
}

#[test]
fn any_text_and_any_position_get_an_answer() {
    let client = std::cell::RefCell::new(Client::start("untitled:1"));
    let cases = (prop_oneof![mangled(), "\\PC{0,40}", "[ \r\n#\"{}.é𝛼a-c]{0,30}"], 0..40u32, 0..40u32);
    let outcome = TestRunner::new(seeded(300)).run(&cases, |(text, line, character)| {
        let client = &mut *client.borrow_mut();
        client.change(&text);
        for method in [
            "hover",
            "definition",
            "references",
            "prepareRename",
            "rename",
            "completion",
            "documentSymbol",
            "formatting",
            "codeAction",
        ] {
            client.ask_at(method, json!({ "line": line, "character": character }), "renamed");
        }
        Ok(())
    });
    outcome.unwrap();
    client.into_inner().stop();
}
