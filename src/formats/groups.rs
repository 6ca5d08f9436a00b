//! Named groups of points or elements, which may overlap, as arrays of 0 and 1.

use std::collections::{BTreeMap, HashMap};

use super::{RawMesh, Shape};
use crate::base::sort;
use crate::mesh::Array;

/// The name of such an array begins with this.
pub const SET: &str = "set:";
/// The most distinct texts for which an array is taken to group things, not to name them.
pub(super) const MAX_TEXTS: usize = 64;

pub(super) fn set_array(name: &str, items: usize, members: impl IntoIterator<Item = usize>) -> Array {
    let mut array = Array::integers(&format!("{SET}{name}"), vec![0; items]);
    members.into_iter().for_each(|item| array.values[item] = 1.0);
    array
}

/// A set for each text but the empty one.
pub(super) fn sets_of_texts(texts: &[String]) -> Vec<Array> {
    let mut members = BTreeMap::<_, Vec<_>>::new();
    for (item, text) in texts.iter().enumerate().filter(|(_, text)| !text.is_empty()) {
        members.entry(text).or_default().push(item);
        if members.len() > MAX_TEXTS {
            return Vec::new();
        }
    }
    members.into_iter().map(|(text, members)| set_array(text, texts.len(), members)).collect()
}

impl RawMesh {
    /// Pushes a solid once and lists its cells in `volumes` under each tag. A face is pushed for each tag, and at least once.
    pub(super) fn push_in_groups(
        &mut self,
        shape: Shape,
        number: u64,
        nodes: &[usize],
        mut tags: impl Iterator<Item = i32>,
        volumes: &mut BTreeMap<i32, Vec<usize>>,
    ) {
        let first = self.cells.tags.len();
        if shape.is_solid() {
            self.push(shape, number, nodes, None);
            tags.for_each(|tag| volumes.entry(tag).or_default().extend(first..self.cells.tags.len()));
        } else {
            self.push(shape, number, nodes, tags.next());
            tags.for_each(|tag| self.push(shape, number, nodes, Some(tag)));
        }
    }

    /// Gives each cell the smallest of its groups as its region. A group that loses cells by that is kept whole as a set.
    pub(super) fn settle_regions(&mut self, groups: BTreeMap<i32, Vec<usize>>) {
        let cells = &mut self.cells;
        let mut groups = Vec::from_iter(groups);
        sort::by_key(&mut groups, |(_, members)| members.len());
        for (tag, members) in groups.iter().rev() {
            members.iter().for_each(|&cell| cells.tags[cell] = Some(*tag));
        }
        let is_overlapped =
            |(tag, members): &&(i32, Vec<usize>)| members.iter().any(|&cell| cells.tags[cell] != Some(*tag));
        for (tag, members) in groups.iter().filter(is_overlapped).take(MAX_TEXTS) {
            let name = cells.tag_names.get(tag).cloned().unwrap_or_else(|| tag.to_string());
            cells.arrays.push(set_array(&name, cells.tags.len(), members.iter().copied()));
        }
    }
}

/// Numbers the groups of a format that only names them.
#[derive(Default)]
pub(super) struct NamedGroups {
    tags: HashMap<String, i32>,
    volumes: BTreeMap<i32, Vec<usize>>,
}

impl NamedGroups {
    pub fn push<'a>(
        &mut self,
        raw: &mut RawMesh,
        shape: Shape,
        nodes: &[usize],
        names: impl IntoIterator<Item = &'a String>,
    ) {
        let number = raw.pushed as u64 + 1;
        let tags: Vec<_> = names.into_iter().take(MAX_TEXTS).map(|name| self.tag_of(name)).collect();
        raw.push_in_groups(shape, number, nodes, tags.into_iter(), &mut self.volumes);
    }

    fn tag_of(&mut self, name: &String) -> i32 {
        let next = self.tags.len() as i32 + 1;
        self.tags.get(name).copied().unwrap_or_else(|| *self.tags.entry(name.clone()).or_insert(next))
    }

    pub fn finish(self, mut raw: RawMesh) -> RawMesh {
        for (name, tag) in self.tags {
            raw.cells.tag_names.extend(self.volumes.contains_key(&tag).then(|| (tag, name.clone())));
            raw.triangles.tag_names.extend(raw.triangles.tags.contains(&Some(tag)).then_some((tag, name)));
        }
        raw.settle_regions(self.volumes);
        raw
    }
}

/// Whether each item is in the set of this name, in any case.
pub fn members_of_set(arrays: &[Array], name: &str) -> Option<Vec<bool>> {
    let is_meant = |array: &&Array| {
        array.name.strip_prefix(SET).is_some_and(|own| own.to_lowercase() == name.to_lowercase())
    };
    arrays.iter().find(is_meant).map(|array| array.values.iter().map(|&value| value == 1.0).collect())
}
