//! Gmsh's MSH files: versions 2, 4.0 and 4.1, in text and binary.
//!
//! Reading has two steps. The sections are parsed into [`Contents`], which is the same for every
//! version, and that is then made a mesh. Lists grow as items are read, so no count in a header
//! decides an allocation, and every item consumes input, so none decides the time.

mod assemble;
mod contents;
mod cursor;
mod curvature;
mod element_types;
mod labels;
mod lagrange;
mod listing;
mod node_order;
mod notices;
mod periodic;
mod pyramids;
mod version2;
mod version4;

use std::borrow::Cow;
use std::io;
use std::path::Path;

use super::Mesh;
use crate::error::{Error, Result};
use crate::memory;
use contents::Contents;
use cursor::{Cursor, Encoding, Source};

/// The most memory that reading takes for each byte of a file, the mesh included.
const BYTES_PER_FILE_BYTE: f64 = 10.0;
const MAX_NAME_BYTES: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Version {
    Two,
    FourZero,
    FourOne,
}

/// What [`Mesh::read_with`] takes from a file. By default it keeps the curvature, and joins no sides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    straight: bool,
    periodic: bool,
}

impl ReadOptions {
    /// Whether to keep only the corners of each element, and so drop its curvature.
    #[must_use]
    pub fn straight(self, straight: bool) -> Self {
        Self { straight, ..self }
    }

    /// Whether to join the sides that the `$Periodic` section pairs. A file without one is then refused.
    #[must_use]
    pub fn periodic(self, periodic: bool) -> Self {
        Self { periodic, ..self }
    }
}

impl Mesh {
    /// Reads a Gmsh file of version 2.2, 4.0 or 4.1, in text or binary, with its physical groups.
    ///
    /// The cells are the elements of the highest dimension, in the order of the file, and curved as
    /// their nodes say. A mesh with pyramids is split into tetrahedra. What riesz
    /// cannot use is an error that gives the line and the cure, or else one of the
    /// [`notices`](Self::notices).
    ///
    /// ```
    /// let mesh = riesz::Mesh::read("examples/bracket.msh")?;
    /// assert_eq!(mesh.dimension(), 2);
    /// println!("{}", mesh.summary());
    /// # Ok::<(), riesz::Error>(())
    /// ```
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(path, ReadOptions::default())
    }

    /// As [`Self::read`], with a say in what is taken from the file.
    ///
    /// ```
    /// use riesz::mesh::{Mesh, ReadOptions};
    ///
    /// let mesh = Mesh::read_with("examples/bracket.msh", ReadOptions::default().straight(true))?;
    /// assert_eq!(mesh.summary().curved_cells, 0);
    /// # Ok::<(), riesz::Error>(())
    /// ```
    pub fn read_with(path: impl AsRef<Path>, options: ReadOptions) -> Result<Self> {
        let path = path.as_ref();
        let bytes = load(path).map_err(|error| error.at(path.display()))?;
        from_bytes(&bytes, path, options)
    }
}

fn load(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => Error::input("no such file; check the path of the mesh"),
        _ => Error::input(format!("cannot read the mesh: {error}")),
    };
    let metadata = path.metadata().map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(Error::input("not a regular file; give the path of a .msh file"));
    }
    memory::require(metadata.len() as f64 * BYTES_PER_FILE_BYTE, "reading this mesh")?;
    std::fs::read(path).map_err(unreadable)
}

/// The mesh in the `bytes` of the file at `path`.
pub(super) fn from_bytes(bytes: &[u8], path: &Path, options: ReadOptions) -> Result<Mesh> {
    let bytes = &*without_byte_order_mark(bytes);
    let mut cursor = Cursor::new(Source { bytes, path, is_binary: false });
    find_header(&mut cursor)?;
    let version = read_header(&mut cursor)?;
    let mut retry = cursor.clone();
    let contents = read_sections(&mut cursor, version, options).or_else(|error| {
        // Version 4.0 counts in C's `long`, and does not say that on Windows this has 4 bytes.
        if version != Version::FourZero || !retry.source.is_binary {
            return Err(error);
        }
        retry.encoding.size_bytes = 4;
        // If both fail, the one that read more sections had the right size.
        read_sections(&mut retry, version, options).map_err(|second| {
            if retry.section_count > cursor.section_count { second } else { error }
        })
    })?;
    assemble::assemble(contents, cursor.source)
}

/// Editors and shells on Windows put a mark before UTF-8, or save as UTF-16.
fn without_byte_order_mark(bytes: &[u8]) -> Cow<'_, [u8]> {
    let (rest, unit): (_, fn([u8; 2]) -> u16) = match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => return rest.into(),
        [0xff, 0xfe, rest @ ..] => (rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => (rest, u16::from_be_bytes),
        [b'$', 0, ..] => (bytes, u16::from_le_bytes),
        [0, b'$', ..] => (bytes, u16::from_be_bytes),
        _ => return bytes.into(),
    };
    let units: Vec<u16> = rest.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
    String::from_utf16_lossy(&units).into_bytes().into()
}

/// Moves past `$MeshFormat`, and whatever comes before it.
fn find_header(cursor: &mut Cursor) -> Result<()> {
    while let Some(section) = cursor.next_section() {
        match section {
            b"MeshFormat" => return Ok(()),
            b"Comments" => cursor.skip_section()?,
            b"NOD" => return Err(cursor.error(unknown_version("1"))),
            _ => {}
        }
    }
    let source = cursor.source;
    let is_geometry = source.path.extension().is_some_and(|extension| extension == "geo");
    Err(source.error(match source.bytes.trim_ascii() {
        [] => "the file is empty; save the mesh again",
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => "the file is compressed; unpack it first",
        _ if is_geometry => "this is a geometry, not a mesh; mesh it with `gmsh -2` or `gmsh -3`",
        text if text.starts_with(b"version https://git-lfs") => {
            "this is a Git LFS pointer, not a mesh; fetch the file with `git lfs pull`"
        }
        // Each section is a list that starts with its number, as in `(10 (0 1 4 0))`.
        [b'(', b'0'..=b'9', ..] => {
            "this is an ANSYS Fluent mesh, not a Gmsh one; meshio writes that for .msh by default, \
             so give it file_format=\"gmsh\", or \"gmsh22\" for a mesh with groups"
        }
        _ => "not a Gmsh mesh, as it has no $MeshFormat; open it in Gmsh and save it as .msh",
    }))
}

fn unknown_version(version: &str) -> String {
    format!("riesz does not read MSH version {version}; save the mesh with `-format msh41`")
}

/// Reads `$MeshFormat`, and sets the cursor to the encoding that it gives.
fn read_header(cursor: &mut Cursor) -> Result<Version> {
    let number: f64 = cursor.text("a version number")?;
    let version = match number {
        2.0..=2.2 => Version::Two,
        4.0 => Version::FourZero,
        4.1 => Version::FourOne,
        _ => return Err(cursor.error(unknown_version(&format!("{number:?}")))),
    };
    let file_type: i64 = cursor.text("the file type")?;
    let size_bytes: usize = cursor.text("the data size")?;
    match (file_type, size_bytes, version) {
        (0, ..) => cursor.source.is_binary = false,
        (1, 8, _) | (1, 4, Version::FourOne) => {
            cursor.source.is_binary = true;
            cursor.encoding = Encoding { size_bytes, is_big_endian: false };
            cursor.begin_data();
            match cursor.integer("the number 1")? {
                1 => {}
                0x0100_0000 => cursor.encoding.is_big_endian = true,
                _ => {
                    return Err(
                        cursor.damaged("the header marks the file as binary, and it is not")
                    );
                }
            }
        }
        (1, ..) => return Err(cursor.damaged(format!("a data size of {size_bytes} is not valid"))),
        _ => return Err(cursor.damaged("the file type must be 0 for text or 1 for binary")),
    }
    cursor.end_section()?;
    Ok(version)
}

fn read_sections(
    cursor: &mut Cursor,
    mut version: Version,
    options: ReadOptions,
) -> Result<Contents> {
    let mut contents = Contents { options, ..Contents::default() };
    while let Some(section) = cursor.next_section() {
        match (section, version) {
            // Gmsh repeats the header when it appends a view.
            (b"MeshFormat", _) => {
                version = read_header(cursor)?;
                continue;
            }
            (b"PhysicalNames", _) => read_names(cursor, &mut contents)?,
            (b"Nodes", Version::Two) => version2::nodes(cursor, &mut contents, false)?,
            (b"ParametricNodes", Version::Two) => version2::nodes(cursor, &mut contents, true)?,
            (b"Elements", Version::Two) => version2::elements(cursor, &mut contents)?,
            (b"Entities" | b"PartitionedEntities", Version::FourZero | Version::FourOne) => {
                version4::entities(cursor, &mut contents, version, section != b"Entities")?;
            }
            (b"Nodes", _) => version4::nodes(cursor, &mut contents, version)?,
            (b"Elements", _) => version4::elements(cursor, &mut contents, version)?,
            (b"Periodic", _) if options.periodic => periodic::read(cursor, &mut contents, version)?,
            ([b'E', b'n', b'd', b'A'..=b'Z', ..], _) => {
                let name = cursor.section_name();
                return Err(cursor.damaged(format!("${name} closes a section that is not open")));
            }
            _ => {
                contents.has_unread_links |= section == b"Periodic" && !cursor.section_is_empty();
                cursor.skip_section()?;
                continue;
            }
        }
        cursor.end_section()?;
    }
    contents.restore_partitioned_groups();
    Ok(contents)
}

/// `$PhysicalNames` is text even in a binary file.
fn read_names(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    for _ in 0..cursor.text::<u64>("the number of names")? {
        let first: i32 = cursor.text("the dimension of a group")?;
        // Version 2.0 gives no dimension.
        let (dimension, tag) = match first {
            _ if cursor.peek() == Some(b'"') => (None, first),
            0..=3 => (Some(first as usize), cursor.text("the tag of a group")?),
            _ => return Err(cursor.damaged(format!("a group cannot have dimension {first}"))),
        };
        let name = match cursor.rest_of_line() {
            [b'"', rest @ ..] => {
                rest.iter().rposition(|&b| b == b'"').map_or(rest, |end| &rest[..end])
            }
            bare => bare,
        };
        if name.len() > MAX_NAME_BYTES {
            let cause = format!("a name is past the limit of {MAX_NAME_BYTES} bytes; shorten it");
            return Err(cursor.error(cause));
        }
        // Gmsh copies the bytes of the geometry file, which older editors save as Latin-1.
        let name = String::from_utf8(name.to_vec())
            .unwrap_or_else(|_| name.iter().map(|&byte| char::from(byte)).collect());
        if !name.is_empty() {
            contents.names.insert((dimension, i64::from(tag).abs()), name);
        }
    }
    Ok(())
}
