//! The entities, nodes and elements of MSH 4.0 and 4.1.
//!
//! Nodes and elements come in blocks, one for each entity, and the entities carry the groups.
//! Version 4.1 widened tags to `size_t`, put a block's dimension before its entity, and moved the
//! tags of a block's nodes ahead of their coordinates.

use super::Version;
use super::contents::{Contents, Entity, MAX_OVERLAP, Owner, group_tag, too_many_groups};
use super::cursor::Cursor;
use super::element_types::ElementType;
use crate::error::Result;

/// `$Entities`, or `$PartitionedEntities`.
pub(super) fn entities(
    cursor: &mut Cursor,
    contents: &mut Contents,
    version: Version,
    partitioned: bool,
) -> Result<()> {
    cursor.begin_data();
    if partitioned {
        contents.partition_count = cursor.widened(version, "the number of partitions")?;
        for _ in 0..cursor.widened(version, "the number of ghost entities")? {
            cursor.skip_integers(2, "a ghost entity")?;
        }
    }
    let mut counts = [0; 4];
    for count in &mut counts {
        *count = cursor.size("a number of entities")?;
    }
    for (dimension, count) in counts.into_iter().enumerate() {
        for _ in 0..count {
            let tag = cursor.integer("the tag of an entity")?;
            let mut entity = Entity::default();
            let mut is_cut = false;
            if partitioned {
                is_cut = cursor.integer("a dimension")? > dimension as i64;
                let whole = cursor.integer("the tag of an entity")?;
                for _ in 0..cursor.widened(version, "a number of partitions")? {
                    entity.part_of = Some((whole, cursor.integer("a partition")?));
                }
            }
            cursor.skip_reals(if dimension == 0 && version == Version::FourOne { 3 } else { 6 })?;
            for _ in 0..cursor.size("a number of groups")? {
                entity.groups.push(group_tag(cursor)?);
                if entity.groups.len() > MAX_OVERLAP {
                    return Err(cursor.error(too_many_groups()));
                }
            }
            // On a cut between partitions, Gmsh may repeat the groups of the entity that was cut.
            // They are of another dimension, and their tags mean something else in this one.
            if is_cut {
                entity.groups.clear();
            }
            if dimension > 0 {
                let bounds = cursor.size("a number of bounding entities")?;
                cursor.skip_integers(bounds, "a bounding entity")?;
            }
            cursor.end_record();
            contents.entities[dimension].insert(tag, entity);
        }
    }
    Ok(())
}

/// Reads the line that opens `$Nodes` or `$Elements`, and returns the number of blocks.
fn block_count(cursor: &mut Cursor, version: Version, what: &str) -> Result<u64> {
    cursor.begin_data();
    let blocks = cursor.size(&format!("the number of blocks of {what}"))?;
    cursor.size(&format!("the number of {what}"))?;
    if version == Version::FourOne {
        cursor.size("the least tag")?;
        cursor.size("the greatest tag")?;
    }
    Ok(blocks)
}

/// The dimension and the tag of a block's entity.
fn block_entity(cursor: &mut Cursor, version: Version) -> Result<(usize, i64)> {
    if version == Version::FourOne {
        return Ok((cursor.dimension()?, cursor.integer("the tag of an entity")?));
    }
    let tag = cursor.integer("the tag of an entity")?;
    Ok((cursor.dimension()?, tag))
}

pub(super) fn nodes(cursor: &mut Cursor, contents: &mut Contents, version: Version) -> Result<()> {
    for _ in 0..block_count(cursor, version, "nodes")? {
        let (dimension, _) = block_entity(cursor, version)?;
        let parameters = match cursor.integer("whether nodes are parametric")? {
            0 => 0,
            1 => dimension,
            other => return Err(cursor.damaged(format!("{other} is not 0 or 1, for parametric"))),
        };
        let count = cursor.size("the number of nodes")?;
        if version == Version::FourOne {
            for _ in 0..count {
                contents.node_tags.push(cursor.size("the tag of a node")?);
            }
        }
        for _ in 0..count {
            if version == Version::FourZero {
                contents.node_tags.push(cursor.natural("the tag of a node")?);
            }
            contents.nodes.push(cursor.point()?);
            cursor.skip_reals(parameters)?;
            cursor.end_record();
        }
    }
    Ok(())
}

pub(super) fn elements(
    cursor: &mut Cursor,
    contents: &mut Contents,
    version: Version,
) -> Result<()> {
    let read_tag = |cursor: &mut Cursor, what: &str| cursor.widened(version, what);
    for _ in 0..block_count(cursor, version, "elements")? {
        let (dimension, entity) = block_entity(cursor, version)?;
        let kind = ElementType::read(cursor)?;
        if dimension != kind.family.dimension()
            && contents.entities[dimension].contains_key(&entity)
        {
            let family = kind.family.plural();
            return Err(
                cursor.damaged(format!("an entity of dimension {dimension} holds {family}"))
            );
        }
        for _ in 0..cursor.size("the number of elements")? {
            let (tag, offset) = (read_tag(cursor, "the tag of an element")?, cursor.offset());
            contents.read_element(cursor, kind, (tag, offset), Owner::Entity(entity), read_tag)?;
        }
    }
    Ok(())
}
