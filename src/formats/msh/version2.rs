//! The sections of MSH 2.2, in which every element carries its own tags.

use super::builder::{Builder, ElementType, Membership};
use super::cursor::Cursor;
use crate::Result;

pub fn read_nodes(cursor: &mut Cursor, builder: &mut Builder, is_parametric: bool) -> Result<()> {
    let count = cursor.count("nodes")?;
    cursor.begin_data(true);
    for _ in 0..count {
        let number = cursor.size()?;
        builder.read_node(cursor, number)?;
        if is_parametric {
            let (dimension, _entity) = (cursor.int()?, cursor.int()?);
            cursor.skip_reals(dimension.rem_euclid(3) as usize)?;
        }
    }
    Ok(())
}

pub fn read_elements(cursor: &mut Cursor, builder: &mut Builder) -> Result<()> {
    let mut remaining = cursor.count("elements")?;
    cursor.begin_data(true);
    while remaining > 0 {
        let read =
            if cursor.binary.is_some() { read_block(cursor, builder)? } else { read_line(cursor, builder)? };
        remaining = remaining
            .checked_sub(read)
            .ok_or_else(|| cursor.fault("there are more elements than announced"))?;
    }
    Ok(())
}

fn read_line(cursor: &mut Cursor, builder: &mut Builder) -> Result<usize> {
    let number = cursor.size()?;
    let kind = ElementType::read(cursor)?;
    let tags = cursor.ints("tags")?;
    builder.read_element(cursor, number, kind, &membership(&tags))?;
    Ok(1)
}

/// Binary elements come in blocks of one type and one number of tags.
fn read_block(cursor: &mut Cursor, builder: &mut Builder) -> Result<usize> {
    let kind = ElementType::read(cursor)?;
    let count = cursor.count("elements")?;
    let tag_count = cursor.count("tags")?;
    for _ in 0..count {
        let number = cursor.size()?;
        let tags: Vec<_> = (0..tag_count).map(|_| cursor.int()).collect::<Result<_>>()?;
        builder.read_element(cursor, number, kind, &membership(&tags))?;
    }
    Ok(count)
}

fn membership(tags: &[i32]) -> Membership<'_> {
    Membership {
        groups: tags.get(..1).unwrap_or_default(),
        entity: tags.get(1).copied().filter(|&tag| tag != 0),
    }
}
