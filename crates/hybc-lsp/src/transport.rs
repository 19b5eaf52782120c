//! Reads messages. `lsp_server`'s reader cannot say which error code a bad one deserves, and it
//! allocates whatever length a header claims.

use lsp_server::{ErrorCode, Message};
use serde::Deserialize;
use serde_json::{Value, json};
use std::io::{self, BufRead, Read, Write};

pub struct Malformed {
    /// Null if it could not be read.
    id: Value,
    code: ErrorCode,
    reason: String,
}

impl Malformed {
    fn unparsed(reason: String) -> Self {
        Self { id: Value::Null, code: ErrorCode::ParseError, reason }
    }

    pub fn answer(self, output: &mut impl Write) -> io::Result<()> {
        let error = json!({ "code": self.code as i32, "message": self.reason });
        let body = json!({ "jsonrpc": "2.0", "id": self.id, "error": error }).to_string();
        write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
        output.flush()
    }
}

/// None at the end of the input.
pub fn read(input: &mut impl BufRead) -> io::Result<Option<Result<Message, Malformed>>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if input.read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if line.trim().is_empty() {
            break;
        }
        // After a message with no length, its body stands before the next header.
        if let Some((_, value)) = line.rsplit_once("content-length:") {
            length = value.trim().parse::<u64>().ok();
        }
    }
    let Some(length) = length else {
        return Ok(Some(Err(Malformed::unparsed("the header has no valid Content-Length".to_owned()))));
    };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body)?;
    Ok((body.len() as u64 == length).then(|| parse(&body)))
}

fn parse(body: &[u8]) -> Result<Message, Malformed> {
    let value: Value = serde_json::from_slice(body)
        .map_err(|error| Malformed::unparsed(format!("the message is not JSON: {error}")))?;
    let id = value.get("id");
    match Message::deserialize(&value) {
        // A request with a bad id would pass for a notification, and its sender would wait for ever.
        Ok(Message::Notification(_)) if id.is_some() => None,
        message => message.ok().filter(|_| value.is_object()),
    }
    .ok_or_else(|| Malformed {
        id: id.filter(|id| id.is_number() || id.is_string()).cloned().unwrap_or_default(),
        code: ErrorCode::InvalidRequest,
        reason: "a request is an object with a `method` string, and an integer or string `id`".to_owned(),
    })
}
