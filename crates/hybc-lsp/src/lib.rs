//! The language server, on the compiler's own front end. Knows nothing of the JIT.
//!
//! Internal to hybc: no stable interface.

mod completion;
mod document;
mod hover;
mod navigation;
mod positions;
mod problems;

pub use document::Document;

use hybc_lower::{File, Files, Unreadable};
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::io::{self, BufRead, Write};

/// Serves until `exit` or the end of the input. True if the client asked for a shutdown first.
pub fn serve(mut input: impl BufRead, mut output: impl Write, files: &dyn Files) -> io::Result<bool> {
    let mut server = Server { files, documents: BTreeMap::new(), shut_down: false };
    loop {
        let replies = match Message::read(&mut input) {
            Ok(None) => return Ok(server.shut_down),
            Ok(Some(Message::Notification(note))) if note.method == "exit" => return Ok(server.shut_down),
            Ok(Some(Message::Notification(note))) => server.notice(&note),
            Ok(Some(Message::Request(request))) => vec![server.answer(request).into()],
            Ok(Some(Message::Response(_))) => Vec::new(),
            // A message that is not JSON, such as text with half a surrogate pair, has been read to its end.
            Err(error) if error.kind() == io::ErrorKind::InvalidData => Vec::new(),
            Err(error) => return Err(error),
        };
        replies.iter().try_for_each(|reply| reply.write(&mut output))?;
    }
}

struct Server<'f> {
    files: &'f dyn Files,
    /// By URI.
    documents: BTreeMap<String, Document>,
    shut_down: bool,
}

impl Server<'_> {
    fn answer(&mut self, Request { id, method, params }: Request) -> Response {
        let document = params["textDocument"]["uri"].as_str().and_then(|uri| self.documents.get(uri));
        let at = document.map_or(0, |document| document.lines().offset(&params["position"]));
        let result = match (method.strip_prefix("textDocument/").unwrap_or(&method), document) {
            _ if self.shut_down => {
                Err((ErrorCode::InvalidRequest, "the server has been shut down".to_owned()))
            }
            ("initialize", _) => Ok(capabilities()),
            ("shutdown", _) => {
                self.shut_down = true;
                Ok(Value::Null)
            }
            ("hover", Some(document)) => Ok(json!(document.hover(at))),
            ("definition", Some(document)) => Ok(json!(document.definition(at))),
            ("references", Some(document)) => {
                Ok(json!(document.references(at, params["context"]["includeDeclaration"] == true)))
            }
            ("prepareRename", Some(document)) => {
                Ok(json!(document.name_at(at).map(|(_, span)| document.lines().range(span))))
            }
            ("rename", Some(document)) => document
                .rename(at, params["newName"].as_str().unwrap_or_default())
                .map_err(|reason| (ErrorCode::RequestFailed, reason)),
            ("completion", Some(document)) => Ok(json!(document.completions(at))),
            ("documentSymbol", Some(document)) => Ok(json!(document.outline())),
            ("formatting", Some(document)) => Ok(json!(document.formatting())),
            ("codeAction", Some(document)) => Ok(json!(document.quick_fixes(&params["range"]))),
            (_, None) if method.starts_with("textDocument/") => Ok(Value::Null),
            _ => Err((ErrorCode::MethodNotFound, format!("`{method}` is not supported"))),
        };
        match result {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message),
        }
    }

    fn notice(&mut self, Notification { method, params }: &Notification) -> Vec<Message> {
        let Some(uri) = params["textDocument"]["uri"].as_str() else { return Vec::new() };
        let publish = |uri: &str, diagnostics: Vec<Value>| {
            Notification::new(
                "textDocument/publishDiagnostics".to_owned(),
                json!({ "uri": uri, "diagnostics": diagnostics }),
            )
            .into()
        };
        let text = match method.as_str() {
            "textDocument/didOpen" => params["textDocument"]["text"].as_str(),
            "textDocument/didChange" => {
                params["contentChanges"].as_array().and_then(|changes| changes.last()?["text"].as_str())
            }
            "textDocument/didClose" => {
                return Vec::from_iter(self.documents.remove(uri).map(|_| publish(uri, Vec::new())));
            }
            _ => None,
        };
        let Some(text) = text else { return Vec::new() };
        self.documents.insert(uri.to_owned(), Document::new(uri, text, self));
        let changed = &self.documents[uri].file().identity;
        let includers = self.documents.iter().filter(|(_, document)| document.includes(changed));
        let includers: Vec<_> = includers
            .map(|(uri, document)| (uri.clone(), Document::new(uri, &document.file().text, self)))
            .collect();
        let stale: Vec<_> =
            [uri.to_owned()].into_iter().chain(includers.iter().map(|(uri, _)| uri.clone())).collect();
        self.documents.extend(includers);
        stale.iter().map(|uri| publish(uri, self.documents[uri].diagnostics())).collect()
    }
}

/// A file that is open counts as it is in the editor, saved or not.
impl Files for Server<'_> {
    fn table(&self, from: &File, path: &str) -> Result<File, Unreadable> {
        self.files.table(from, path)
    }

    fn model(&self, from: &File, path: &str) -> Result<File, Unreadable> {
        let saved = self.files.model(from, path)?;
        Ok(self
            .documents
            .values()
            .map(Document::file)
            .find(|open| open.identity == saved.identity)
            .cloned()
            .unwrap_or(saved))
    }
}

fn capabilities() -> Value {
    const WHOLE_TEXT: u8 = 1;
    json!({
        "serverInfo": { "name": "hybc", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "positionEncoding": "utf-16",
            "textDocumentSync": { "openClose": true, "change": WHOLE_TEXT },
            "hoverProvider": true,
            "definitionProvider": true,
            "referencesProvider": true,
            "renameProvider": { "prepareProvider": true },
            "completionProvider": { "triggerCharacters": [".", "~"] },
            "documentSymbolProvider": true,
            "documentFormattingProvider": true,
            "codeActionProvider": { "codeActionKinds": ["quickfix"] },
        },
    })
}
