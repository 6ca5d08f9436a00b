//! The parts of a file's volume: a scar, the right ventricle, or the atria that are to be left out.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;

use super::{File, labels, list_up_to};
use crate::Result;
use crate::formats::groups::members_of_set;
use crate::formats::{RawMesh, Shape};
use crate::mesh::topology::Sides;

/// The cell array that holds the tags of the wall's parts, with 0 for a cell that has none.
pub const REGION: &str = "region";
/// A whole heart has a few dozen regions.
const LONGEST_INVENTORY: usize = 64;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct FileRegion {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    pub cells: usize,
}

pub fn of(raw: &RawMesh) -> BTreeMap<i32, FileRegion> {
    let mut regions = BTreeMap::new();
    for &tag in raw.cells.tags.iter().flatten() {
        regions
            .entry(tag)
            .or_insert_with(|| FileRegion { name: raw.cells.tag_names.get(&tag).cloned(), cells: 0 })
            .cells += 1;
    }
    regions
}

pub fn inventory(regions: &BTreeMap<i32, FileRegion>) -> String {
    let describe = |(tag, FileRegion { name, cells }): (&i32, &FileRegion)| match name {
        Some(name) => format!("{tag} \"{name}\" ({cells} cells)"),
        None => format!("{tag} ({cells} cells)"),
    };
    if regions.is_empty() {
        "it has no regions".into()
    } else {
        format!("its regions are {}", list_up_to(LONGEST_INVENTORY, regions.iter().map(describe).collect()))
    }
}

pub fn find(raw: &mut RawMesh, array: Option<&str>, file: &File) -> Result<()> {
    match (labels::tag_from_array(&mut raw.cells, array), array) {
        (Some(found), _) => file.note(format!("regions are from the array `{found}`")),
        (None, Some(name)) => {
            return Err(labels::no_such_array(
                name,
                "mesh.region_array",
                &labels::names(&raw.cells.arrays),
                file,
            ));
        }
        (None, None) => {}
    }
    Ok(())
}

/// Keeps the regions with these numbers or names. Where they were cut from another, that becomes a surface.
pub fn pick(raw: &mut RawMesh, ids: &str, file: &File) -> Result<()> {
    let regions = of(raw);
    let mut is_kept = vec![false; raw.cells.tags.len()];
    for id in ids.split(',').map(str::trim) {
        let is_meant = |&(tag, region): &(&i32, &FileRegion)| {
            tag.to_string() == id
                || region.name.as_ref().is_some_and(|name| name.to_lowercase() == id.to_lowercase())
        };
        let meant: Vec<_> = regions.iter().filter(is_meant).map(|(&tag, _)| Some(tag)).collect();
        // A group that holds smaller ones is picked whole.
        let name = id.parse().ok().and_then(|tag| raw.cells.tag_names.get(&tag)).map_or(id, String::as_str);
        let group = members_of_set(&raw.cells.arrays, name);
        if meant.is_empty() && group.is_none() {
            let problem = format!("has no region `{id}`\n  {}", inventory(&regions));
            return Err(file.refuse(problem, "give --region the number or the name of one of them"));
        }
        for (cell, is_kept) in is_kept.iter_mut().enumerate() {
            *is_kept |=
                meant.contains(&raw.cells.tags[cell]) || group.as_ref().is_some_and(|group| group[cell]);
        }
    }
    let first_free = raw.triangles.tags.iter().flatten().max().map_or(1, |tag| tag.saturating_add(1));
    let cut_tags: HashMap<_, _> =
        regions.keys().zip(0..).map(|(&tag, place)| (tag, first_free.saturating_add(place))).collect();
    for meeting in Sides::of(&raw.cells.vertices).coinciding() {
        if let Some(other) =
            meeting.iter().find(|side| !is_kept[side.cell()]).and_then(|side| raw.cells.tags[side.cell()])
            && meeting.iter().any(|side| is_kept[side.cell()])
        {
            raw.push(Shape::Triangle, 0, &meeting[0].vertices(&raw.cells.vertices), Some(cut_tags[&other]));
            raw.triangles
                .tag_names
                .entry(cut_tags[&other])
                .or_insert_with(|| format!("cut from region {other}"));
        }
    }
    let kept: Vec<_> = (0..raw.cells.tags.len()).filter(|&cell| is_kept[cell]).collect();
    file.note(format!("kept the {} cells of the regions {ids}, of {}", kept.len(), raw.cells.tags.len()));
    raw.cells.keep(&kept);
    Ok(())
}
