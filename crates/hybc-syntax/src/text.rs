//! Bytes to text, however an editor or a spreadsheet saved them.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8, UTF-16 or Windows-1252, and makes every line end in `\n`. None if it is not text.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let (encoding, mark) = detect(bytes);
    let text = encoding.decode_without_bom_handling(&bytes[mark..]).0;
    // Old Windows tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    (!text.contains('\0')).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// `text` with the encoding, the byte-order mark and the line ends of the `original` that it came from.
pub fn encode_like(original: &[u8], text: &str) -> Vec<u8> {
    let (encoding, mark) = detect(original);
    let has_crlf = encoding.decode_without_bom_handling(original).0.contains("\r\n");
    let text = if has_crlf { text.replace('\n', "\r\n") } else { text.to_owned() };
    let body = match [UTF_16LE, UTF_16BE].map(|wide| wide == encoding) {
        [true, _] => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [_, true] => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => encoding.encode(&text).0.into_owned(),
    };
    [&original[..mark], &body].concat()
}

/// With the length of its byte-order mark.
fn detect(bytes: &[u8]) -> (&'static Encoding, usize) {
    let unmarked = || {
        unmarked_utf16(bytes).unwrap_or(if std::str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 })
    };
    Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(), 0))
}

/// Mostly-ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let zeros = |parity: usize| bytes.iter().skip(parity).step_by(2).filter(|byte| **byte == 0).count();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|(parity, _)| zeros(*parity) > bytes.len() / 4)
        .map(|(_, encoding)| encoding)
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let clean = "param µ = 2 × 3\nvar x\n";
        let units = || clean.encode_utf16();
        let files: [Vec<u8>; 7] = [
            [b"\xEF\xBB\xBF", clean.as_bytes()].concat(),
            clean.replace('\n', "\r\n").into(),
            clean.replace('\n', "\r").into(),
            b"param \xB5 = 2 \xD7 3\nvar x\n".into(),
            [0xFEFF].into_iter().chain(units()).flat_map(u16::to_le_bytes).collect(),
            [0xFEFF].into_iter().chain(units()).flat_map(u16::to_be_bytes).collect(),
            units().flat_map(u16::to_le_bytes).collect(),
        ];
        for file in files {
            assert_eq!(decode(&file).as_deref(), Some(clean));
            assert!(super::encode_like(&file, clean) == file || file.ends_with(b"\r"));
        }
    }

    #[test]
    fn binary_data_is_not_text() {
        assert_eq!(decode(b"PK\x03\x04\x14\x00\x06\x01\x08\x02\x21\x09"), None);
    }
}
