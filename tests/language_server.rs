//! `hybc lsp`, driven over standard input and output.

use crate::fuzz::mangled;
use crate::support::*;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

/// `𝛼` is two UTF-16 code units and four bytes; `τ` is one and two.
const MODEL: &str = "step 0.5\r
# How *fast* it decays.
param 𝛼 = 2, τ = 1 / 𝛼
var größe
automaton tür {
  mode zu { größe' = -𝛼 * größe / τ  when größe < 1 goto offen }
  mode offen { größe' = 0 }
}
init tür.zu { größe = 3 }
scenario träge { τ = 9 }
property endet: F<=4 G<=1 tür.offen
  expect true in default
";

struct Client {
    server: Child,
    replies: BufReader<ChildStdout>,
    uri: String,
    text: String,
    /// What the server has sent unasked.
    heard: Vec<Value>,
}

impl Client {
    fn spawn() -> Self {
        let mut server =
            Command::new(HYBC).arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        Self { replies, server, uri: String::new(), text: String::new(), heard: Vec::new() }
    }

    fn initialized(params: Value) -> Self {
        let mut client = Self::spawn();
        assert_eq!(client.request("initialize", params)["result"]["capabilities"]["hoverProvider"], true);
        client.notify("initialized", json!({}));
        client
    }

    fn start(uri: &str) -> Self {
        let mut client = Self::initialized(json!({ "capabilities": {} }));
        client.open(uri, "");
        client
    }

    fn in_folder(folder: &Folder) -> Self {
        Self::initialized(json!({ "capabilities": {}, "rootUri": uri(folder, "") }))
    }

    fn write(&mut self, bytes: &str) {
        self.server.stdin.as_mut().unwrap().write_all(bytes.as_bytes()).unwrap();
    }

    fn send_text(&mut self, body: &str) {
        self.write(&format!("Content-Length: {}\r\n\r\n{body}", body.len()));
    }

    fn notify(&mut self, method: &str, params: Value) {
        self.send_text(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    fn receive(&mut self) -> Value {
        let header: Vec<_> =
            self.replies.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        let mut body = vec![0; header[0].trim_start_matches("Content-Length: ").parse().unwrap()];
        self.replies.read_exact(&mut body).unwrap();
        serde_json::from_slice(&body).unwrap()
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        self.send_text(&json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params }).to_string());
        loop {
            match self.receive() {
                reply if reply["method"].is_null() => return reply,
                other => self.heard.push(other),
            }
        }
    }

    /// The latest that were published.
    fn diagnostics(&mut self, uri: &str) -> Vec<Value> {
        // Its refusal comes after whatever the earlier messages caused.
        self.request("no/such", Value::Null);
        let latest = self.heard.iter().rfind(|message| message["params"]["uri"] == uri).unwrap();
        latest["params"]["diagnostics"].as_array().unwrap().clone()
    }

    /// The first line of each diagnostic.
    fn problems(&mut self, uri: &str) -> Vec<String> {
        let headline = |found: &Value| found["message"].as_str().unwrap().lines().next().unwrap().to_owned();
        self.diagnostics(uri).iter().map(headline).collect()
    }

    /// Later changes and questions are about this document.
    fn open(&mut self, uri: &str, text: &str) {
        (self.uri, self.text) = (uri.to_owned(), text.to_owned());
        let document = json!({ "uri": uri, "languageId": "hyb", "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    fn open_saved(&mut self, folder: &Folder, name: &str) {
        self.open(&uri(folder, name), &folder.read(name));
    }

    fn edit(&mut self, uri: &str, change: Value) {
        let params = json!({ "textDocument": { "uri": uri, "version": 2 }, "contentChanges": [change] });
        self.notify("textDocument/didChange", params);
    }

    /// Gives the diagnostics.
    fn change(&mut self, text: &str) -> Vec<Value> {
        self.text = text.to_owned();
        self.edit(&self.uri.clone(), json!({ "text": text }));
        self.diagnostics(&self.uri.clone())
    }

    fn close(&mut self, uri: &str) {
        self.notify("textDocument/didClose", json!({ "textDocument": { "uri": uri } }));
    }

    fn ask_at(&mut self, method: &str, position: Value, name: &str) -> Value {
        let params = json!({
            "textDocument": { "uri": self.uri },
            "position": position,
            "range": { "start": position, "end": position },
            "newName": name,
            "context": { "includeDeclaration": true, "diagnostics": [] },
            "options": { "tabSize": 2, "insertSpaces": true },
        });
        let mut reply = self.request(&format!("textDocument/{method}"), params);
        assert!(reply["error"].is_null() || reply["error"]["code"] == -32803, "{reply}");
        if reply["error"].is_null() { reply["result"].take() } else { reply["error"]["message"].take() }
    }

    /// With the cursor just after `text`.
    fn ask(&mut self, method: &str, text: &str, name: &str) -> Value {
        let before = &self.text[..self.text.find(text).unwrap() + text.len()];
        self.ask_at(method, json!({ "line": before.matches('\n').count(), "character": before.rsplit('\n').next().unwrap().encode_utf16().count() }), name)
    }

    fn completions(&mut self, text: &str) -> Vec<String> {
        self.ask("completion", text, "")
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item["label"].as_str().unwrap().to_owned())
            .collect()
    }

    fn edited(&self, edits: &Value) -> String {
        edited(&self.text, edits)
    }

    /// Each reference as `file:line`, counted from 0.
    fn references(&mut self, text: &str) -> Vec<String> {
        let place = |found: &Value| {
            let name = found["uri"].as_str().unwrap().rsplit('/').next().unwrap();
            format!("{name}:{}", found["range"]["start"]["line"])
        };
        let mut places: Vec<_> =
            self.ask("references", text, "").as_array().unwrap().iter().map(place).collect();
        places.sort();
        places
    }

    fn exit(mut self) -> Option<i32> {
        self.notify("exit", Value::Null);
        self.server.wait().unwrap().code()
    }

    fn stop(mut self) {
        self.request("shutdown", Value::Null);
        assert_eq!(self.exit(), Some(0));
    }
}

/// As an editor would apply them.
fn edited(text: &str, edits: &Value) -> String {
    let mut units: Vec<_> = text.encode_utf16().collect();
    let offset = |position: &Value| {
        let lines = text.split_inclusive('\n').take(position["line"].as_u64().unwrap() as usize);
        lines.map(|line| line.encode_utf16().count()).sum::<usize>()
            + position["character"].as_u64().unwrap() as usize
    };
    for edit in edits.as_array().unwrap().iter().rev() {
        units.splice(
            offset(&edit["range"]["start"])..offset(&edit["range"]["end"]),
            edit["newText"].as_str().unwrap().encode_utf16(),
        );
    }
    String::from_utf16(&units).unwrap()
}

fn uri(folder: &Folder, name: &str) -> String {
    url::Url::from_file_path(folder.path("").canonicalize().unwrap().join(name)).unwrap().into()
}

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
    assert_eq!(client.completions("scenario träge { "), ["𝛼", "τ", "größe"]);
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

const NONE: [&str; 0] = [];
const USER: &str = "include \"lib/rates.hyb\"\nstep rate";

/// Three models share `rate`, one of them through another file. A fourth has a `rate` of its own.
fn project() -> Folder {
    Folder::with(USER)
        .and("lib/rates.hyb", "# 𝛼\r\nparam rate = 1\r\nlet _twice = 2 * rate")
        .and("lib/near.hyb", "include \"rates.hyb\" step rate / 2")
        .and("lib/middle.hyb", "include \"rates.hyb\"")
        .and("far/away.hyb", "include \"../lib/middle.hyb\"\nparam _taken = 1\nstep rate")
        .and("alone.hyb", "param rate = 1 step rate")
}

/// The edits change every `rate` in these files as they are on disk, and touch no others.
fn assert_renames(client: &mut Client, folder: &Folder, after: &str, names: &[&str]) {
    let changes = client.ask("rename", after, "speed")["changes"].take();
    assert_eq!(changes.as_object().unwrap().len(), names.len(), "{changes}");
    for name in names {
        let text = folder.read(name);
        let expected = text.replace("rate", "speed").replace("speeds.hyb", "rates.hyb");
        assert_eq!(edited(&text, &changes[uri(folder, name)]), expected);
    }
}

#[test]
fn rename_and_references_cover_includers_that_are_not_open() {
    let folder = project();
    for (name, after) in [("m.hyb", "step rate"), ("lib/rates.hyb", "param rate")] {
        let mut client = Client::in_folder(&folder);
        client.open_saved(&folder, name);
        assert_renames(
            &mut client,
            &folder,
            after,
            &["m.hyb", "lib/rates.hyb", "lib/near.hyb", "far/away.hyb"],
        );
        assert_eq!(
            client.references(after),
            ["away.hyb:2", "m.hyb:1", "near.hyb:0", "rates.hyb:1", "rates.hyb:2"]
        );
        let refusal = client.ask("rename", after, "_taken");
        assert!(refusal.as_str().unwrap().ends_with("away.hyb`"), "{refusal}");
        client.stop();
    }
}

#[test]
fn without_a_root_includers_are_found_in_the_files_folder() {
    let folder = project();
    let mut client = Client::initialized(json!({ "capabilities": {}, "rootUri": null }));
    client.open_saved(&folder, "lib/rates.hyb");
    assert_renames(&mut client, &folder, "2 * rate", &["lib/rates.hyb", "lib/near.hyb"]);
    let event = json!({ "added": [{ "uri": uri(&folder, "far"), "name": "far" }], "removed": [] });
    client.notify("workspace/didChangeWorkspaceFolders", json!({ "event": event }));
    assert_renames(&mut client, &folder, "2 * rate", &["lib/rates.hyb", "lib/near.hyb", "far/away.hyb"]);
    client.stop();
}

#[test]
fn a_name_that_a_fragment_borrows_changes_in_every_model_that_lends_it() {
    let lender = "include \"part.hyb\" step 1 param rate = 1";
    let folder = Folder::with(lender).and("other.hyb", lender).and("part.hyb", "let _a = rate");
    for (name, after) in [("m.hyb", "rate"), ("part.hyb", "rate")] {
        let mut client = Client::in_folder(&folder);
        client.open_saved(&folder, name);
        assert_renames(&mut client, &folder, after, &["m.hyb", "other.hyb", "part.hyb"]);
        client.stop();
    }
}

#[test]
fn a_rename_that_could_miss_uses_is_refused() {
    let folder = project().and("broken.hyb", format!("include \"gone.hyb\" {USER}"));
    let mut client = Client::in_folder(&folder);
    client.open_saved(&folder, "m.hyb");
    assert!(
        client.ask("rename", "step rate", "speed").as_str().unwrap().contains("broken.hyb` may hide uses")
    );

    let folder = Folder::with("include \"a.hyb\" param k = 1").and("a.hyb", "include \"m.hyb\" step k");
    client.open_saved(&folder, "m.hyb");
    assert!(client.ask("rename", "param k", "speed").as_str().unwrap().contains("may hide uses"));
    client.stop();
}

#[test]
fn closing_without_saving_goes_back_to_the_disk() {
    let folder = project();
    let (model, library) = (uri(&folder, "m.hyb"), uri(&folder, "lib/rates.hyb"));
    let mut client = Client::in_folder(&folder);
    client.open(&library, "\n\n\n\nparam rate = 1 let _bad = nothing");
    client.open_saved(&folder, "m.hyb");
    assert_eq!(client.problems(&model), ["rates.hyb: unknown name `nothing`"]);
    assert_eq!(client.references("step rate")[3..], ["rates.hyb:4"]);
    let start = json!({ "line": 0, "character": 0 });
    client.edit(&library, json!({ "range": { "start": start, "end": start }, "text": "\n" }));
    assert_eq!(client.references("step rate")[3..], ["rates.hyb:5"]);

    client.close(&library);
    assert_eq!([client.problems(&model), client.problems(&library)], [NONE; 2]);
    assert_renames(
        &mut client,
        &folder,
        "step rate",
        &["m.hyb", "lib/rates.hyb", "lib/near.hyb", "far/away.hyb"],
    );
    client.stop();
}

#[test]
fn a_change_on_disk_is_seen_with_no_notification() {
    let folder = Folder::with(USER).and("lib/rates.hyb", "param rate = 1\n\n");
    let mut client = Client::in_folder(&folder);
    client.open_saved(&folder, "m.hyb");
    assert_eq!(client.ask("definition", "step rate", "")["range"]["start"]["line"], 0);
    // The same length, and perhaps the same time stamp.
    let folder = folder.and("lib/rates.hyb", "\n\nparam rate = 1");
    assert_eq!(client.ask("definition", "step rate", "")["range"]["start"]["line"], 2);
    let folder = folder.and("lib/rates.hyb", "\nparam rate = 1\n").and("new.hyb", USER);
    assert_renames(&mut client, &folder, "step rate", &["m.hyb", "lib/rates.hyb", "new.hyb"]);
    assert!(client.heard.iter().all(|message| message["method"] != "client/registerCapability"));
    client.stop();
}

#[test]
fn a_watchers_notification_brings_new_diagnostics() {
    let (folder, watching) = (project(), json!({ "didChangeWatchedFiles": { "dynamicRegistration": true } }));
    let (model, library) = (uri(&folder, "m.hyb"), uri(&folder, "lib/rates.hyb"));
    let mut client = Client::initialized(json!({ "capabilities": { "workspace": watching } }));
    let asked = client.receive();
    assert_eq!(asked["params"]["registrations"][0]["method"], "workspace/didChangeWatchedFiles");
    client.send_text(&json!({ "jsonrpc": "2.0", "id": asked["id"], "result": null }).to_string());
    client.open_saved(&folder, "m.hyb");
    assert_eq!(client.problems(&model), NONE);
    let _folder = folder.and("lib/rates.hyb", "param speed = 1");
    client.notify("workspace/didChangeWatchedFiles", json!({ "changes": [{ "uri": library, "type": 2 }] }));
    assert_eq!(client.problems(&model), ["unknown name `rate`"]);
    client.stop();
}

#[test]
fn a_fragment_is_judged_as_part_of_its_includer() {
    let folder = Folder::with("include \"part.hyb\"\nstep 1 param rate = 1 let _own = mistake")
        .and("part.hyb", "param spare = 2\nlet a = rate");
    let (model, part) = (uri(&folder, "m.hyb"), uri(&folder, "part.hyb"));
    let mut client = Client::in_folder(&folder);
    client.open_saved(&folder, "m.hyb");
    client.open_saved(&folder, "part.hyb");
    assert_eq!(client.problems(&part), NONE);
    client.close(&model);
    assert_eq!(client.problems(&part), NONE);
    assert_eq!(client.ask("definition", "= rate", "")["uri"], model);
    assert_eq!(client.ask("hover", "= rate", "")["range"]["start"], json!({ "line": 1, "character": 8 }));
    assert!(client.completions("a = ").contains(&"rate".to_owned()));
    assert_eq!(client.ask("documentSymbol", "", "").as_array().unwrap().len(), 2);
    assert_eq!(client.change("\nlet a = ratte")[0]["range"]["start"], json!({ "line": 1, "character": 8 }));
    let fix = client.ask("codeAction", "ratte", "")[0]["edit"]["changes"][&part].take();
    assert_eq!(client.edited(&fix), "\nlet a = rate");

    client.change("param _spare = 2");
    client.open_saved(&folder, "m.hyb");
    client.change("step 1");
    assert_eq!(client.problems(&part), ["the model has no `step`"]);
    client.stop();
}

#[test]
fn an_included_file_need_not_be_saved_yet() {
    let folder = Folder::with("include \"new.hyb\" step rate");
    let mut client = Client::in_folder(&folder);
    client.open_saved(&folder, "m.hyb");
    client.open(&uri(&folder, "new.hyb"), "param rate = 1");
    assert_eq!(client.problems(&uri(&folder, "m.hyb")), NONE);
    assert_eq!(client.references("rate"), ["m.hyb:0", "new.hyb:0"]);
    client.stop();
}

#[test]
fn every_spelling_of_a_file_uri_is_taken_and_kept() {
    let folder = Folder::with("").and("é [1]/m.hyb", USER).and("é [1]/lib/rates.hyb", "param rate = 1");
    let plain = uri(&folder, "") + "/%C3%A9%20%5B1%5D/m.hyb";
    let spellings = ["file:///", "file:/", "file://localhost/"].map(|start| plain.replace("file:///", start));
    let unescaped = uri(&folder, "") + "/é [1]/m.hyb";
    for (sent, answered) in spellings.iter().zip(&spellings).chain([(&unescaped, &plain)]) {
        let mut client = Client::start("untitled:1");
        client.open(sent, USER);
        assert_eq!(client.problems(answered), NONE);
        let changes = client.ask("rename", "step rate", "speed")["changes"].take();
        assert_eq!(client.edited(&changes[answered]), USER.replace("step rate", "step speed"));
        assert!(changes[plain.replace("/m.hyb", "/lib/rates.hyb")].is_array(), "{changes}");
        client.stop();
    }
}

#[test]
fn requests_are_refused_before_initialize_and_after_shutdown() {
    let mut client = Client::spawn();
    let mut codes = Vec::new();
    for method in
        ["textDocument/hover", "shutdown", "initialize", "initialize", "shutdown", "shutdown", "a/b"]
    {
        client.open(&format!("untitled:{}", codes.len()), "");
        codes.push(client.request(method, json!({ "capabilities": {} }))["error"]["code"].take());
    }
    assert_eq!(json!(codes), json!([-32002, -32002, null, -32600, null, -32600, -32600]));
    let published: Vec<_> = client.heard.iter().map(|message| &message["params"]["uri"]).collect();
    assert_eq!(published, ["untitled:3", "untitled:4"]);
    assert_eq!(client.exit(), Some(0));
}

#[test]
fn leaving_without_a_shutdown_exits_with_1() {
    assert_eq!(Client::spawn().exit(), Some(1));
    assert_eq!(Client::start("untitled:1").exit(), Some(1));
    let mut client = Client::spawn();
    client.write("Content-Length: 18446744073709551615\r\n\r\n{");
    // Waiting closes the server's input.
    assert_eq!(client.server.wait().unwrap().code(), Some(1));
}

#[test]
fn malformed_messages_get_the_protocols_codes() {
    let mut client = Client::initialized(json!({ "capabilities": {} }));
    for (body, id, code) in [
        ("{", json!(null), -32700),
        ("[]", json!(null), -32600),
        (r#"{"id":7}"#, json!(7), -32600),
        (r#"{"id":"a","method":3}"#, json!("a"), -32600),
        (r#"{"id":{},"method":"shutdown"}"#, json!(null), -32600),
        (r#"{"id":7,"method":"textDocument/hover"}"#, json!(7), -32602),
        (r#"{"id":7,"method":"textDocument/nothing"}"#, json!(7), -32601),
    ] {
        client.send_text(body);
        let reply = client.receive();
        assert_eq!((reply.get("id"), &reply["error"]["code"]), (Some(&id), &json!(code)), "{body}");
    }
    client.write("Content-Length: many\r\n\r\n{}");
    assert_eq!(client.receive()["error"]["code"], -32700);
    let params =
        json!({ "textDocument": { "uri": "untitled:1" }, "position": { "line": -1, "character": 0 } });
    assert_eq!(client.request("textDocument/hover", params)["error"]["code"], -32602);
    client.notify("textDocument/didOpen", json!({}));
    assert_eq!(client.receive()["method"], "window/logMessage");
    client.stop();
}
