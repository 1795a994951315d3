//! The nodes and elements of MSH 2. The count that opens each section is text even in a binary file.

use super::contents::{Contents, Owner, group_tag};
use super::cursor::Cursor;
use super::element_types::ElementType;
use crate::error::Result;

/// Each node is `tag x y z`. A parametric one goes on with its entity and its coordinates there.
pub(super) fn nodes(cursor: &mut Cursor, contents: &mut Contents, parametric: bool) -> Result<()> {
    let count: u64 = cursor.text("the number of nodes")?;
    cursor.begin_data();
    for _ in 0..count {
        contents.node_tags.push(cursor.natural("the tag of a node")?);
        contents.nodes.push(cursor.point()?);
        if parametric {
            let dimension = cursor.dimension()?;
            cursor.integer("the tag of an entity")?;
            cursor.skip_reals([0, 1, 2, 0][dimension])?;
        }
        cursor.end_record();
    }
    Ok(())
}

/// In text each element is `tag type tag-count tags… nodes…`. In binary, runs of elements share a
/// header `type run-length tag-count`. Of the tags, the first is the physical group and the fourth
/// the partition.
pub(super) fn elements(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    let mut left: u64 = cursor.text("the number of elements")?;
    cursor.begin_data();
    while left > 0 {
        let (mut shared, mut run) = (None, 1);
        if cursor.source.is_binary {
            let kind = ElementType::read(cursor)?;
            run = cursor.natural("the number of elements")?;
            shared = Some((kind, cursor.natural("the number of tags")?));
        }
        let excess = || cursor.damaged("$Elements holds more elements than its count says");
        left = left.checked_sub(run).ok_or_else(excess)?;
        for _ in 0..run {
            let (tag, offset) = (cursor.natural("the tag of an element")?, cursor.offset());
            let (kind, tag_count) = match shared {
                Some(header) => header,
                None => (ElementType::read(cursor)?, cursor.natural("the number of tags")?),
            };
            let owner = Owner::Group(if tag_count > 0 { group_tag(cursor)? } else { 0 });
            for index in 1..tag_count {
                let value = cursor.integer("a tag of an element")?;
                if index == 3 && value > 0 {
                    contents.meshed[kind.family.dimension()].partitions.insert(value);
                }
            }
            contents.read_element(cursor, kind, (tag, offset), owner, Cursor::natural)?;
        }
    }
    Ok(())
}
