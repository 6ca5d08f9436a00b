//! The sections of MSH 4.1, in which elements come in blocks that belong to entities.

use std::collections::HashMap;

use super::builder::{Builder, ElementType, Membership};
use super::cursor::Cursor;
use crate::Result;

/// Each group repeats the entity's triangles in memory.
const MAX_GROUPS_PER_ENTITY: usize = 64;

/// The physical groups of each entity, by its dimension and tag.
pub type Entities = HashMap<(i32, i32), Vec<i32>>;

pub fn read_entities(cursor: &mut Cursor, entities: &mut Entities, is_partitioned: bool) -> Result<()> {
    cursor.begin_data(false);
    if is_partitioned {
        let _partitions = cursor.size()?;
        for _ in 0..2 * cursor.count("ghost entities")? {
            cursor.int()?;
        }
    }
    let counts: Vec<_> = (0..4).map(|_| cursor.count("entities")).collect::<Result<_>>()?;
    for (dimension, count) in (0..).zip(counts) {
        for _ in 0..count {
            let tag = cursor.int()?;
            let parent_dimension = if is_partitioned { read_parent(cursor)? } else { dimension };
            let groups = read_groups(cursor, dimension)?;
            // A surface between two partitions inherits the groups of a volume, which mean nothing for it.
            if parent_dimension == dimension {
                entities.insert((dimension, tag), groups);
            }
        }
    }
    Ok(())
}

/// Gives the dimension of the entity that a partition was cut from.
fn read_parent(cursor: &mut Cursor) -> Result<i32> {
    let dimension = cursor.int()?;
    let _tag = cursor.int()?;
    let _partitions = cursor.ints("partitions")?;
    Ok(dimension)
}

/// The groups stand between an entity's bounding box and its boundary.
fn read_groups(cursor: &mut Cursor, dimension: i32) -> Result<Vec<i32>> {
    cursor.skip_reals(if dimension == 0 { 3 } else { 6 })?;
    let groups = cursor.ints("physical groups")?;
    if groups.len() > MAX_GROUPS_PER_ENTITY {
        return Err(
            cursor.fault(format!("an entity is in more than {MAX_GROUPS_PER_ENTITY} physical groups"))
        );
    }
    if dimension > 0 {
        cursor.ints("bounding entities")?;
    }
    Ok(groups)
}

pub fn read_nodes(cursor: &mut Cursor, builder: &mut Builder) -> Result<()> {
    read_blocks(cursor, "nodes", |cursor, (dimension, _)| {
        let parameters = if cursor.int()? == 0 { 0 } else { dimension.clamp(0, 3) as usize };
        let numbers: Vec<_> = (0..cursor.count("nodes")?).map(|_| cursor.size()).collect::<Result<_>>()?;
        for &number in &numbers {
            builder.read_node(cursor, number)?;
            cursor.skip_reals(parameters)?;
        }
        Ok(numbers.len())
    })
}

pub fn read_elements(cursor: &mut Cursor, builder: &mut Builder, entities: &Entities) -> Result<()> {
    read_blocks(cursor, "elements", |cursor, entity| {
        let kind = ElementType::read(cursor)?;
        let count = cursor.count("elements")?;
        let groups = entities.get(&entity).map(Vec::as_slice).unwrap_or_default();
        for _ in 0..count {
            let number = cursor.size()?;
            builder.read_element(cursor, number, kind, &Membership { groups, entity: Some(entity.1) })?;
        }
        Ok(count)
    })
}

/// `read_block` gets a block's entity, and says how many `things` it has read.
fn read_blocks(
    cursor: &mut Cursor,
    things: &str,
    mut read_block: impl FnMut(&mut Cursor, (i32, i32)) -> Result<usize>,
) -> Result<()> {
    cursor.begin_data(false);
    let blocks = cursor.count("blocks")?;
    let announced = cursor.count(things)?;
    let (_lowest_number, _highest_number) = (cursor.size()?, cursor.size()?);
    let mut found = 0;
    for _ in 0..blocks {
        let entity = (cursor.int()?, cursor.int()?);
        found += read_block(cursor, entity)?;
    }
    if found != announced {
        return Err(cursor.fault(format!("it announces {announced} {things}, but holds {found}")));
    }
    Ok(())
}
