//! The language server, on the compiler's own front end. Knows nothing of the JIT.
//!
//! Internal to hybc: no stable interface.

mod blocks;
mod buffers;
mod completion;
mod document;
mod hover;
mod includes;
mod outline;
mod paths;
mod positions;
mod problems;
mod references;
mod server;
mod transport;
mod workspace;

use hybc_lower::{File, Files, NoFiles};
use lsp_server::Message;
use std::io::{self, BufRead, Write};

/// Serves until `exit` or the end of the input. True if the client asked for a shutdown first.
pub fn serve(mut input: impl BufRead, mut output: impl Write, files: &dyn Files) -> io::Result<bool> {
    let mut server = server::Server::new(files);
    while let Some(incoming) = transport::read(&mut input)? {
        match incoming {
            Ok(Message::Notification(note)) if note.method == "exit" => break,
            Ok(message) => server.handle(message).iter().try_for_each(|reply| reply.write(&mut output))?,
            Err(malformed) => malformed.answer(&mut output)?,
        }
    }
    Ok(server.is_shut_down())
}

/// What an editor would show for a text that names no files.
pub fn diagnose(text: &str) -> Vec<lsp_types::Diagnostic> {
    let buffers = buffers::Buffers::new(&NoFiles);
    document::Document::new(File::new("untitled", text), &buffers).diagnostics(&buffers)
}
