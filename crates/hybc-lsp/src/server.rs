//! The protocol: its life cycle, and which method leads where.

use crate::document::Document;
use crate::paths::{escape_uris, path_of};
use crate::workspace::Workspace;
use hybc_lower::Files;
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self as note, Notification as _};
use lsp_types::request::{self, Request as _};
use lsp_types::{self as lsp, TextDocumentPositionParams, Uri};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::path::PathBuf;

type Refusal = (ErrorCode, String);

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Uninitialized,
    Serving,
    ShutDown,
}

/// The part of `InitializeParams` that is used, so that an unknown capability cannot stop the server.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Greeting {
    root_path: Option<PathBuf>,
    root_uri: Option<Uri>,
    workspace_folders: Option<Vec<lsp::WorkspaceFolder>>,
    #[serde(default)]
    capabilities: Value,
}

pub struct Server<'f> {
    workspace: Workspace<'f>,
    stage: Stage,
    can_watch: bool,
    outbox: Vec<Message>,
}

impl<'f> Server<'f> {
    pub fn new(disk: &'f dyn Files) -> Self {
        Self {
            workspace: Workspace::new(disk),
            stage: Stage::Uninitialized,
            can_watch: false,
            outbox: Vec::new(),
        }
    }

    pub fn is_shut_down(&self) -> bool {
        self.stage == Stage::ShutDown
    }

    /// Gives the messages to send.
    pub fn handle(&mut self, message: Message) -> Vec<Message> {
        let mut response = None;
        match message {
            Message::Request(Request { id, method, params }) => {
                response = Some(match self.answer(&method, params) {
                    Ok(result) => Response::new_ok(id, result),
                    Err((code, message)) => Response::new_err(id, code as i32, message),
                });
            }
            Message::Notification(Notification { method, params }) if self.stage == Stage::Serving => {
                if let Err((_, reason)) = self.notice(&method, params) {
                    let message = format!("`{method}` was ignored: {reason}");
                    self.tell::<note::LogMessage>(lsp::LogMessageParams {
                        typ: lsp::MessageType::ERROR,
                        message,
                    });
                }
            }
            _ => {}
        }
        for news in std::mem::take(&mut self.workspace.news) {
            self.tell::<note::PublishDiagnostics>(news);
        }
        self.outbox.drain(..).chain(response.map(Message::from)).collect()
    }

    fn answer(&mut self, method: &str, params: Value) -> Result<Value, Refusal> {
        let invalid = |reason: &str| Err((ErrorCode::InvalidRequest, reason.to_owned()));
        match (self.stage, method) {
            (Stage::Uninitialized, request::Initialize::METHOD) => Ok(self.initialize(parse(params)?)),
            (Stage::Uninitialized, _) => {
                Err((ErrorCode::ServerNotInitialized, "send `initialize` first".to_owned()))
            }
            (Stage::ShutDown, _) => invalid("the server has been shut down"),
            (Stage::Serving, request::Initialize::METHOD) => invalid("the server is already initialized"),
            (Stage::Serving, request::Shutdown::METHOD) => {
                self.stage = Stage::ShutDown;
                Ok(Value::Null)
            }
            (Stage::Serving, _) => self.query(method, params),
        }
    }

    fn initialize(&mut self, greeting: Greeting) -> Value {
        let uris = greeting
            .workspace_folders
            .into_iter()
            .flatten()
            .map(|folder| folder.uri)
            .chain(greeting.root_uri);
        self.workspace.roots = uris.filter_map(|uri| path_of(&uri)).chain(greeting.root_path).collect();
        self.can_watch =
            greeting.capabilities["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] == true;
        self.stage = Stage::Serving;
        let version = Some(env!("CARGO_PKG_VERSION").to_owned());
        let server_info = Some(lsp::ServerInfo { name: "hybc".to_owned(), version });
        json!(lsp::InitializeResult { capabilities: capabilities(), server_info })
    }

    fn query(&mut self, method: &str, params: Value) -> Result<Value, Refusal> {
        Ok(match method {
            request::HoverRequest::METHOD => self.at(parse(params)?, |_, document, at| document.hover(at)),
            request::GotoDefinition::METHOD => self.at(parse(params)?, |workspace, document, at| {
                document.location(document.name_at(at)?.0.declared, &workspace.buffers)
            }),
            request::PrepareRenameRequest::METHOD => {
                self.at(parse(params)?, |_, document, at| Some(document.range(document.name_at(at)?.1)))
            }
            request::Completion::METHOD => {
                self.at(parse(params)?, |_, document, at| document.completions(at))
            }
            request::References::METHOD => {
                let lsp::ReferenceParams { text_document_position: place, context, .. } = parse(params)?;
                json!(self.search(place, |workspace, document, at| {
                    workspace.references(document, at, context.include_declaration)
                }))
            }
            request::Rename::METHOD => {
                let lsp::RenameParams { text_document_position: place, new_name, .. } = parse(params)?;
                let edit =
                    self.search(place, |workspace, document, at| workspace.rename(document, at, &new_name));
                json!(edit.transpose().map_err(|reason| (ErrorCode::RequestFailed, reason))?)
            }
            request::DocumentSymbolRequest::METHOD => {
                let lsp::DocumentSymbolParams { text_document, .. } = parse(params)?;
                self.on(&text_document.uri, |_, document| document.outline())
            }
            request::Formatting::METHOD => {
                let lsp::DocumentFormattingParams { text_document, .. } = parse(params)?;
                self.on(&text_document.uri, |_, document| document.formatting())
            }
            request::CodeActionRequest::METHOD => {
                let lsp::CodeActionParams { text_document, range, .. } = parse(params)?;
                let uri = &text_document.uri;
                self.on(uri, |workspace, document| document.quick_fixes(uri, range, &workspace.buffers))
            }
            _ => return Err((ErrorCode::MethodNotFound, format!("`{method}` is not supported"))),
        })
    }

    /// Null for a document that is not open.
    fn on<T: Serialize>(&mut self, uri: &Uri, ask: impl FnOnce(&Workspace, &Document) -> T) -> Value {
        self.workspace.refresh(uri);
        json!(self.workspace.document(uri).map(|document| ask(&self.workspace, document)))
    }

    fn at<T: Serialize>(
        &mut self,
        place: TextDocumentPositionParams,
        ask: impl FnOnce(&Workspace, &Document, usize) -> T,
    ) -> Value {
        self.on(&place.text_document.uri, |workspace, document| {
            ask(workspace, document, document.at(place.position))
        })
    }

    /// For a question about all files. Includers may have come and gone with no notification.
    fn search<T>(
        &mut self,
        place: TextDocumentPositionParams,
        ask: impl FnOnce(&Workspace, &Document, usize) -> T,
    ) -> Option<T> {
        self.workspace.refresh(&place.text_document.uri);
        self.workspace.reload();
        if self.workspace.includes.is_partial {
            let message = "There are too many files here to search them all, so some uses may be missed.";
            let typ = lsp::MessageType::WARNING;
            self.tell::<note::ShowMessage>(lsp::ShowMessageParams { typ, message: message.to_owned() });
        }
        let document = self.workspace.document(&place.text_document.uri)?;
        Some(ask(&self.workspace, document, document.at(place.position)))
    }

    fn notice(&mut self, method: &str, params: Value) -> Result<(), Refusal> {
        let workspace = &mut self.workspace;
        match method {
            note::Initialized::METHOD if std::mem::take(&mut self.can_watch) => {
                self.outbox.push(watch().into())
            }
            note::DidOpenTextDocument::METHOD => {
                let lsp::DidOpenTextDocumentParams { text_document } = parse(params)?;
                workspace.open(text_document.uri, text_document.text);
            }
            note::DidChangeTextDocument::METHOD => {
                let lsp::DidChangeTextDocumentParams { text_document, content_changes } = parse(params)?;
                workspace.change(&text_document.uri, content_changes);
            }
            note::DidCloseTextDocument::METHOD => {
                let lsp::DidCloseTextDocumentParams { text_document } = parse(params)?;
                workspace.close(text_document.uri);
            }
            note::DidChangeWorkspaceFolders::METHOD => {
                let lsp::DidChangeWorkspaceFoldersParams { event } = parse(params)?;
                let removed: Vec<_> =
                    event.removed.iter().filter_map(|folder| path_of(&folder.uri)).collect();
                workspace.roots.retain(|root| !removed.contains(root));
                workspace.roots.extend(event.added.iter().filter_map(|folder| path_of(&folder.uri)));
                workspace.reload();
            }
            note::DidSaveTextDocument::METHOD | note::DidChangeWatchedFiles::METHOD => workspace.reload(),
            _ => {}
        }
        Ok(())
    }

    fn tell<N: note::Notification>(&mut self, params: N::Params) {
        self.outbox.push(Notification::new(N::METHOD.to_owned(), params).into());
    }
}

fn parse<P: DeserializeOwned>(mut params: Value) -> Result<P, Refusal> {
    escape_uris(&mut params);
    serde_json::from_value(params)
        .map_err(|error| (ErrorCode::InvalidParams, format!("bad parameters: {error}")))
}

/// Asks the editor to report changes to the kinds of file that a model can name.
fn watch() -> Request {
    let glob_pattern = "**/*.{hyb,xml,sbml,csv,tsv}".to_owned().into();
    let watchers = vec![lsp::FileSystemWatcher { glob_pattern, kind: None }];
    let registrations = vec![lsp::Registration {
        id: "watch".to_owned(),
        method: note::DidChangeWatchedFiles::METHOD.to_owned(),
        register_options: Some(json!(lsp::DidChangeWatchedFilesRegistrationOptions { watchers })),
    }];
    let method = request::RegisterCapability::METHOD.to_owned();
    Request::new("watch".to_owned().into(), method, lsp::RegistrationParams { registrations })
}

fn capabilities() -> lsp::ServerCapabilities {
    use lsp::OneOf::{Left, Right};
    let sync = lsp::TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(lsp::TextDocumentSyncKind::FULL),
        save: Some(true.into()),
        ..Default::default()
    };
    let rename =
        lsp::RenameOptions { prepare_provider: Some(true), work_done_progress_options: Default::default() };
    let trigger_characters = Some(vec![".".to_owned(), "~".to_owned()]);
    let code_action_kinds = Some(vec![lsp::CodeActionKind::QUICKFIX]);
    let folders = lsp::WorkspaceFoldersServerCapabilities {
        supported: Some(true),
        change_notifications: Some(Left(true)),
    };
    lsp::ServerCapabilities {
        position_encoding: Some(lsp::PositionEncodingKind::UTF16),
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        definition_provider: Some(Left(true)),
        references_provider: Some(Left(true)),
        rename_provider: Some(Right(rename)),
        completion_provider: Some(lsp::CompletionOptions { trigger_characters, ..Default::default() }),
        document_symbol_provider: Some(Left(true)),
        document_formatting_provider: Some(Left(true)),
        code_action_provider: Some(lsp::CodeActionOptions { code_action_kinds, ..Default::default() }.into()),
        workspace: Some(lsp::WorkspaceServerCapabilities {
            workspace_folders: Some(folders),
            file_operations: None,
        }),
        ..Default::default()
    }
}
