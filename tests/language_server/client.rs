//! An editor's side of the protocol.

use crate::support::*;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

pub struct Client {
    pub server: Child,
    pub replies: BufReader<ChildStdout>,
    pub uri: String,
    pub text: String,
    /// What the server has sent unasked.
    pub heard: Vec<Value>,
}

impl Client {
    pub fn spawn() -> Self {
        let mut server =
            Command::new(HYBC).arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        Self { replies, server, uri: String::new(), text: String::new(), heard: Vec::new() }
    }

    pub fn initialized(params: Value) -> Self {
        let mut client = Self::spawn();
        assert_eq!(client.request("initialize", params)["result"]["capabilities"]["hoverProvider"], true);
        client.notify("initialized", json!({}));
        client
    }

    pub fn start(uri: &str) -> Self {
        let mut client = Self::initialized(json!({ "capabilities": {} }));
        client.open(uri, "");
        client
    }

    pub fn in_folder(folder: &Folder) -> Self {
        Self::initialized(json!({ "capabilities": {}, "rootUri": uri(folder, "") }))
    }

    pub fn write(&mut self, bytes: &str) {
        self.server.stdin.as_mut().unwrap().write_all(bytes.as_bytes()).unwrap();
    }

    pub fn send_text(&mut self, body: &str) {
        self.write(&format!("Content-Length: {}\r\n\r\n{body}", body.len()));
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send_text(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    pub fn receive(&mut self) -> Value {
        let header: Vec<_> =
            self.replies.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        let mut body = vec![0; header[0].trim_start_matches("Content-Length: ").parse().unwrap()];
        self.replies.read_exact(&mut body).unwrap();
        serde_json::from_slice(&body).unwrap()
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.send_text(&json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params }).to_string());
        loop {
            match self.receive() {
                reply if reply["method"].is_null() => return reply,
                other => self.heard.push(other),
            }
        }
    }

    /// The latest that were published.
    pub fn diagnostics(&mut self, uri: &str) -> Vec<Value> {
        // Its refusal comes after whatever the earlier messages caused.
        self.request("no/such", Value::Null);
        let latest = self.heard.iter().rfind(|message| message["params"]["uri"] == uri).unwrap();
        latest["params"]["diagnostics"].as_array().unwrap().clone()
    }

    /// The first line of each diagnostic.
    pub fn problems(&mut self, uri: &str) -> Vec<String> {
        let headline = |found: &Value| found["message"].as_str().unwrap().lines().next().unwrap().to_owned();
        self.diagnostics(uri).iter().map(headline).collect()
    }

    /// Later changes and questions are about this document.
    pub fn open(&mut self, uri: &str, text: &str) {
        (self.uri, self.text) = (uri.to_owned(), text.to_owned());
        let document = json!({ "uri": uri, "languageId": "hyb", "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    pub fn open_saved(&mut self, folder: &Folder, name: &str) {
        self.open(&uri(folder, name), &folder.read(name));
    }

    pub fn edit(&mut self, uri: &str, change: Value) {
        let params = json!({ "textDocument": { "uri": uri, "version": 2 }, "contentChanges": [change] });
        self.notify("textDocument/didChange", params);
    }

    /// Gives the diagnostics.
    pub fn change(&mut self, text: &str) -> Vec<Value> {
        self.text = text.to_owned();
        self.edit(&self.uri.clone(), json!({ "text": text }));
        self.diagnostics(&self.uri.clone())
    }

    pub fn close(&mut self, uri: &str) {
        self.notify("textDocument/didClose", json!({ "textDocument": { "uri": uri } }));
    }

    pub fn ask_at(&mut self, method: &str, position: Value, name: &str) -> Value {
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
    pub fn ask(&mut self, method: &str, text: &str, name: &str) -> Value {
        let before = &self.text[..self.text.find(text).unwrap() + text.len()];
        self.ask_at(method, json!({ "line": before.matches('\n').count(), "character": before.rsplit('\n').next().unwrap().encode_utf16().count() }), name)
    }

    pub fn completions(&mut self, text: &str) -> Vec<String> {
        self.ask("completion", text, "")
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item["label"].as_str().unwrap().to_owned())
            .collect()
    }

    pub fn edited(&self, edits: &Value) -> String {
        edited(&self.text, edits)
    }

    /// Each reference as `file:line`, counted from 0.
    pub fn references(&mut self, text: &str) -> Vec<String> {
        let place = |found: &Value| {
            let name = found["uri"].as_str().unwrap().rsplit('/').next().unwrap();
            format!("{name}:{}", found["range"]["start"]["line"])
        };
        let mut places: Vec<_> =
            self.ask("references", text, "").as_array().unwrap().iter().map(place).collect();
        places.sort();
        places
    }

    pub fn exit(mut self) -> Option<i32> {
        self.notify("exit", Value::Null);
        self.server.wait().unwrap().code()
    }

    pub fn stop(mut self) {
        self.request("shutdown", Value::Null);
        assert_eq!(self.exit(), Some(0));
    }
}

/// As an editor would apply them.
pub fn edited(text: &str, edits: &Value) -> String {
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

pub fn uri(folder: &Folder, name: &str) -> String {
    url::Url::from_file_path(folder.path("").canonicalize().unwrap().join(name)).unwrap().into()
}
