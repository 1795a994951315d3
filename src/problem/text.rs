//! From a file's bytes to plain TOML text, whatever editor saved it or page it was pasted from.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::tree::Place;
use crate::{Error, Result};

const MAX_BYTES: usize = 1 << 20;

/// At most one byte more than the limit.
pub(super) fn load(path: &Path) -> Result<Vec<u8>> {
    if path.is_dir() {
        return Err(Error::input("that is a folder; give the name of a problem file"));
    }
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
    {
        Ok(_) => Ok(bytes),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
            Err(Error::input("no such file; check the path, or start from `riesz example`"))
        }
        Err(cause) => Err(Error::input(format!("cannot read the problem: {cause}"))),
    }
}

/// Text that the TOML parser can read, with the same lines as the file.
pub(super) struct Plain {
    pub text: String,
    /// For each offset at which a string opens, its column in the file.
    pub columns: BTreeMap<usize, usize>,
}

pub(super) fn decode(bytes: &[u8], file: &Place) -> Result<Plain> {
    let text = unicode(bytes).replace("\r\n", "\n").replace('\r', "\n");
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    if text.lines().any(|line| line.trim() == "$MeshFormat") {
        return Err(file.error(
            "this is a Gmsh mesh, not a problem file; name it in one, as file = \"…\" under [mesh]",
        ));
    }
    if bytes.len() > MAX_BYTES {
        return Err(file.error("the file is past the limit of 1 MiB for a problem file"));
    }
    if text.contains('\0') {
        return Err(file.error("this is a binary file; a problem file is text in TOML"));
    }
    let plain = plain(text);
    match plain.text.lines().position(|line| line.contains(char::REPLACEMENT_CHARACTER)) {
        None => Ok(plain),
        Some(index) => Err(file.on_line(index + 1).error(
            "this line is neither UTF-8 nor UTF-16, so its letters are in doubt; save the file as \
             UTF-8",
        )),
    }
}

/// Tells the encoding by its byte-order mark, or else by the zeros in the first character.
fn unicode(bytes: &[u8]) -> String {
    let (width, big_endian) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=0xff, 0, 0, 0, ..] => (4, false),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0xff, ..] => (4, true),
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => (2, false),
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => (2, true),
        _ => return String::from_utf8_lossy(bytes).into_owned(),
    };
    let append = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
    let units = bytes.chunks(width).map(|unit| match big_endian {
        true => unit.iter().fold(0, append),
        false => unit.iter().rev().fold(0, append),
    });
    match width {
        2 => String::from_utf16_lossy(&units.map(|unit| unit as u16).collect::<Vec<_>>()),
        _ => {
            units.map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
        }
    }
}

/// Drops comments, which may be in any encoding, and gives typeset quotes, minus signs and spaces
/// their keyboard forms. What is inside a string stays as it is.
pub(super) fn plain(text: &str) -> Plain {
    let mut output = String::with_capacity(text.len());
    let (mut columns, mut column, mut counted) = (BTreeMap::new(), 1, 0);
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        if let Some(quote) = keyboard_quote(first) {
            let passed = &text[counted..text.len() - rest.len()];
            column = passed.chars().fold(column, |at, c| if c == '\n' { 1 } else { at + 1 });
            counted += passed.len();
            columns.insert(output.len(), column);
            rest = copy_string(rest, first, quote, &mut output);
            continue;
        }
        let mut taken = first.len_utf8();
        match first {
            '#' => taken = rest.find('\n').unwrap_or(rest.len()),
            '\u{2212}' | '\u{2010}'..='\u{2013}' => output.push('-'),
            // No TOML value holds a bare π, so the value around it is an expression.
            'π' => {
                taken = rest.find([',', ']', '}', '=', '#', '\n']).unwrap_or(rest.len());
                let start =
                    output.rfind([',', '[', ']', '{', '}', '=', '\n']).map_or(0, |mark| mark + 1);
                let value = output.split_off(start) + &rest[..taken];
                output += &format!(" '{}'", value.trim());
            }
            '\u{200b}' | '\u{2060}' | '\u{feff}' => {}
            '\n' => output.push('\n'),
            _ if first.is_whitespace() => output.push(' '),
            _ => output.push(first),
        }
        rest = &rest[taken..];
    }
    Plain { text: output, columns }
}

/// Copies the string that `first` opens at the start of `text`, and returns what follows it.
fn copy_string<'a>(text: &'a str, first: char, quote: char, output: &mut String) -> &'a str {
    if first == quote {
        // The parser stops at a string that is never closed, so nothing after one matters.
        let len = string_len(text).unwrap_or(text.len());
        output.push_str(&text[..len]);
        return &text[len..];
    }
    let inside = &text[first.len_utf8()..];
    let end = inside.find(|c| c == '\n' || keyboard_quote(c) == Some(quote));
    let (inside, rest) = inside.split_at(end.unwrap_or(inside.len()));
    output.push(quote);
    output.push_str(inside);
    match rest.strip_prefix(|c| c != '\n') {
        Some(rest) => {
            output.push(quote);
            rest
        }
        None => rest,
    }
}

fn keyboard_quote(character: char) -> Option<char> {
    match character {
        '"' | '“' | '”' | '„' | '«' | '»' => Some('"'),
        '\'' | '‘' | '’' | '‚' => Some('\''),
        _ => None,
    }
}

/// The length of the TOML string with which `text` starts, if it is closed.
fn string_len(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let quote = bytes[0];
    let fence = &bytes[..if bytes.starts_with(&[quote; 3]) { 3 } else { 1 }];
    let mut at = fence.len();
    while at < bytes.len() && (fence.len() == 3 || bytes[at] != b'\n') {
        if bytes[at..].starts_with(fence) {
            return Some(at + fence.len());
        }
        at += if quote == b'"' && bytes[at] == b'\\' { 2 } else { 1 };
    }
    None
}
