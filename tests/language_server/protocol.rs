//! URIs, the order of requests, and malformed messages.

use super::client::*;
use super::*;
use crate::support::*;
use serde_json::json;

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
