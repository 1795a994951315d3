//! The header of a `.npy` file: a magic string, a version, a length, and a Python dictionary
//! such as `{'descr': '<f8', 'fortran_order': False, 'shape': (100, 10, 12), }`.
//!
//! Only that flat dictionary is parsed, so no length or nesting in a file can cost time or memory.

use std::io::Read;

use crate::{Error, Result};

const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own reader stops at the same length.
const LONGEST: usize = 10_000;

/// How one number is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    pub complex: bool,
    pub single: bool,
    pub big_endian: bool,
}

impl Format {
    pub fn bytes(self) -> usize {
        (if self.single { 4 } else { 8 }) * (if self.complex { 2 } else { 1 })
    }

    fn parse(descriptor: &str) -> Result<Self> {
        let code = descriptor.trim_start_matches(['<', '>', '=']);
        let big_endian = match &descriptor[..descriptor.len() - code.len()] {
            "<" => false,
            ">" => true,
            "" | "=" => cfg!(target_endian = "big"),
            _ => return Err(damaged()),
        };
        let (complex, single) = match code {
            "f4" => (false, true),
            "f8" => (false, false),
            "c8" => (true, true),
            "c16" => (true, false),
            _ => return Err(unsupported(&format!("the type {descriptor:?}"))),
        };
        Ok(Self { complex, single, big_endian })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    pub format: Format,
    /// Whether the first index varies fastest.
    pub fortran_order: bool,
    pub shape: Vec<usize>,
}

impl Header {
    /// Reads a header, and returns it with its length in bytes.
    pub fn read(file: &mut impl Read) -> Result<(Self, u64)> {
        let mut next = |len: usize| {
            let mut bytes = Vec::new();
            let read = file.take(len as u64).read_to_end(&mut bytes);
            read.map(|_| bytes).map_err(|cause| Error::input(format!("cannot be read: {cause}")))
        };
        let start = next(MAGIC.len() + 2)?;
        let length_bytes = match start.strip_prefix(MAGIC) {
            Some([1, 0]) => 2,
            Some([2 | 3, 0]) => 4,
            Some([major, minor]) => {
                let known = "riesz reads versions 1.0, 2.0 and 3.0";
                return Err(Error::input(format!(
                    "is a .npy file of version {major}.{minor}; {known}"
                )));
            }
            Some(_) => return Err(damaged()),
            None if start.starts_with(b"PK") => {
                return Err(Error::input("is an .npz archive; write each array with numpy.save"));
            }
            None => return Err(Error::input("is not a .npy file; write it with numpy.save")),
        };
        let len = next(length_bytes)?.iter().rfold(0, |len, &byte| len << 8 | usize::from(byte));
        let text = next(len.min(LONGEST))?;
        if text.len() != len {
            return Err(damaged());
        }
        let header = Self::parse(&String::from_utf8_lossy(&text))?;
        Ok((header, (start.len() + length_bytes + len) as u64))
    }

    /// The header in version 1.0, padded so that the data is aligned as NumPy aligns it.
    pub fn to_bytes(&self) -> Vec<u8> {
        let Format { complex, big_endian, .. } = self.format;
        let mut text = format!(
            "{{'descr': '{}{}{}', 'fortran_order': {}, 'shape': {}, }}",
            if big_endian { '>' } else { '<' },
            if complex { 'c' } else { 'f' },
            self.format.bytes(),
            if self.fortran_order { "True" } else { "False" },
            tuple(&self.shape),
        );
        let before = MAGIC.len() + 4;
        let len = (before + text.len() + 1).next_multiple_of(64) - before;
        text = format!("{text:width$}\n", width = len - 1);
        [MAGIC, &[1, 0], &(len as u16).to_le_bytes(), text.as_bytes()].concat()
    }

    fn parse(text: &str) -> Result<Self> {
        let (mut format, mut fortran_order, mut shape) = (None, None, None);
        let mut text = Text(text);
        text.expect("{")?;
        while !text.eat("}") {
            let key = text.string()?;
            text.expect(":")?;
            let repeated = match key {
                "descr" if text.eat("[") => return Err(unsupported("a structured type")),
                "descr" => format.replace(Format::parse(text.string()?)?).is_some(),
                "fortran_order" => fortran_order.replace(text.boolean()?).is_some(),
                "shape" => shape.replace(text.tuple()?).is_some(),
                _ => return Err(damaged()),
            };
            if repeated || !text.ends_item('}') {
                return Err(damaged());
            }
        }
        match (format, fortran_order, shape, text.0.trim_ascii()) {
            (Some(format), Some(fortran_order), Some(shape), "") => {
                Ok(Self { format, fortran_order, shape })
            }
            _ => Err(damaged()),
        }
    }
}

/// A shape as Python writes it.
pub fn tuple(shape: &[usize]) -> String {
    let sizes: Vec<String> = shape.iter().map(usize::to_string).collect();
    format!("({}{})", sizes.join(", "), if shape.len() == 1 { "," } else { "" })
}

/// The part of a header that is still to be parsed.
struct Text<'a>(&'a str);

impl<'a> Text<'a> {
    fn eat(&mut self, token: &str) -> bool {
        self.0 = self.0.trim_ascii_start();
        self.0.strip_prefix(token).map(|rest| self.0 = rest).is_some()
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(damaged()) }
    }

    fn ends_item(&mut self, closing: char) -> bool {
        self.eat(",") || self.0.starts_with(closing)
    }

    fn string(&mut self) -> Result<&'a str> {
        let quote = ["'", "\""].into_iter().find(|quote| self.eat(quote)).ok_or_else(damaged)?;
        let string;
        (string, self.0) = self.0.split_once(quote).ok_or_else(damaged)?;
        Ok(string)
    }

    fn boolean(&mut self) -> Result<bool> {
        if self.eat("True") { Ok(true) } else { self.expect("False").map(|()| false) }
    }

    fn tuple(&mut self) -> Result<Vec<usize>> {
        let mut sizes = Vec::new();
        self.expect("(")?;
        while !self.eat(")") {
            let digits;
            (digits, self.0) =
                self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
            sizes.push(digits.parse().map_err(|_| damaged())?);
            // Python 2 marked long integers.
            self.eat("L");
            if !self.ends_item(')') {
                return Err(damaged());
            }
        }
        Ok(sizes)
    }
}

fn damaged() -> Error {
    Error::input("has a damaged .npy header; write it again with numpy.save")
}

fn unsupported(what: &str) -> Error {
    Error::input(format!(
        "holds {what}; riesz reads float32, float64, complex64 and complex128, so convert it \
         with .astype(float) or .astype(complex)"
    ))
}
