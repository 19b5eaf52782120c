//! Models of several files, in buffers and on disk.

use super::client::*;
use super::*;
use crate::support::*;
use serde_json::json;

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
