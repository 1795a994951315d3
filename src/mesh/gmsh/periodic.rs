//! The `$Periodic` section: for each entity that copies another, the nodes that correspond.

use super::Version;
use super::contents::Contents;
use super::cursor::{Cursor, Source};
use super::listing::NodeIndex;
use crate::error::Result;

pub(super) struct Link {
    dimension: usize,
    /// Where it is in the file.
    offset: usize,
    /// Node tags, the original first.
    pairs: Vec<[u64; 2]>,
}

/// Each link is `dimension copy original`, perhaps the map between them, and the pairs `copy original`
/// with their count. The pairs say all, so the map is passed over.
pub(super) fn read(cursor: &mut Cursor, contents: &mut Contents, version: Version) -> Result<()> {
    // In version 2 the section is text even in a binary file.
    let is_binary = cursor.source.is_binary;
    cursor.source.is_binary &= version != Version::Two;
    cursor.begin_data();
    for _ in 0..cursor.widened(version, "the number of periodic entities")? {
        let (dimension, offset) = (cursor.dimension()?, cursor.offset());
        cursor.skip_integers(2, "the tag of an entity")?;
        let mut pairs = Vec::new();
        for _ in 0..pair_count(cursor, version)? {
            let copy = cursor.widened(version, "the tag of a node")?;
            pairs.push([cursor.widened(version, "the tag of a node")?, copy]);
        }
        contents.links.push(Link { dimension, offset, pairs });
    }
    cursor.source.is_binary = is_binary;
    Ok(())
}

/// Moves past the map. Version 4.1 counts its entries, and the others mark it with a word or with −1.
fn pair_count(cursor: &mut Cursor, version: Version) -> Result<u64> {
    const WHAT: &str = "the number of periodic nodes";
    if version == Version::FourOne {
        let entries = cursor.size("the size of a periodic map")?;
        cursor.skip_reals(usize::try_from(entries).unwrap_or(usize::MAX))?;
    } else if cursor.source.is_binary {
        let count = cursor.size(WHAT)?;
        if count < u32::MAX.into() {
            return Ok(count);
        }
        cursor.skip_reals(16)?;
    } else if cursor.peek() == Some(b'A') {
        cursor.text::<String>("Affine")?;
        cursor.skip_reals(16)?;
    }
    cursor.size(WHAT)
}

/// The links of a mesh of this `dimension`, as places in the list of nodes. A file may pair nodes
/// that it does not hold, since Gmsh saves only what is in a group.
pub(super) fn links(
    contents: &Contents,
    dimension: usize,
    index: &NodeIndex,
    source: Source,
) -> Result<Vec<Vec<[u32; 2]>>> {
    let resolve = |link: &Link| -> Vec<[u32; 2]> {
        link.pairs.iter().filter_map(|&[a, b]| Some([index.get(a)?, index.get(b)?])).collect()
    };
    let links: Vec<_> = contents.links.iter().map(resolve).collect();
    let has_sides = (contents.links.iter().zip(&links))
        .any(|(link, pairs)| link.dimension + 1 == dimension && !pairs.is_empty());
    let cure = format!(
        "declare Periodic {} in Gmsh, or pair the sides by name with [[periodic]]",
        ["Point", "Curve", "Surface"][dimension - 1]
    );
    match contents.links.first() {
        None => Err(source.error(format!(
            "the mesh is to be periodic, but the file has no $Periodic section; {cure}"
        ))),
        Some(link) if !has_sides => Err(source.error_at(
            link.offset,
            format!("the $Periodic section pairs no sides of cells; {cure}"),
        )),
        Some(_) => Ok(links),
    }
}
