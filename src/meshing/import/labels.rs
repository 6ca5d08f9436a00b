//! Tags that a file keeps in arrays, on its elements or on its points.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap};

use super::tags::patch_named;
use super::{File, list};
use crate::Error;
use crate::base::sort;
use crate::formats::groups::SET;
use crate::formats::{Elements, RawMesh, Shape};
use crate::mesh::{Array, Face, Patch};

/// An array with more values than this numbers things, and does not group them.
const MAX_LABELS: usize = 64;
/// A label spreads over no edge where the surface turns by more than this, in degrees.
const CREASE_DEG: f64 = 50.0;

/// Parts of names that speak for an array of tags, the best first, and of names that speak against it.
const LIKELY: [&str; 11] =
    ["patch", "physical", "region", "tag", "class", "surf", "marker", "label", "bound", "material", "ref"];
const UNLIKELY: [&str; 7] = ["partition", "ghost", "proc", "rank", "original", "aha", "dim_tags"];

/// Whole numbers are labels. NaN stands for none, and so does the largest unsigned number, as DOLFIN has it.
fn label(value: f64) -> Option<i32> {
    (value.is_finite() && value != u64::MAX as f64 && value != f64::from(u32::MAX)).then_some(value as i32)
}

/// The array of this name, or else the one most likely to group the items at `indices`.
pub fn best_array<'a>(arrays: &'a [Array], name: Option<&str>, indices: &[usize]) -> Option<&'a Array> {
    let is_whole = |value: f64| label(value).is_none_or(|label| f64::from(label) == value);
    let labels = |array: &Array| {
        let mut labels = BTreeSet::new();
        let fits = |&index: &usize| {
            labels.extend(label(array.values[index]));
            is_whole(array.values[index]) && labels.len() <= MAX_LABELS
        };
        if array.components == 1 && indices.iter().all(fits) { labels.len() } else { 0 }
    };
    if let Some(name) = name {
        return arrays.iter().find(|array| array.name.eq_ignore_ascii_case(name) && labels(array) > 0);
    }
    let rank = |array: &Array| {
        let name = array.name.to_lowercase();
        let is_unlikely = name.starts_with(SET) || UNLIKELY.iter().any(|part| name.contains(part));
        let place = LIKELY.iter().position(|part| name.contains(part)).unwrap_or(LIKELY.len());
        (!is_unlikely && labels(array) > 1).then_some(place)
    };
    arrays
        .iter()
        .filter_map(|array| Some((rank(array)?, array)))
        .min_by_key(|found| found.0)
        .map(|found| found.1)
}

/// Takes the elements' tags from one of their arrays, if that is named or they have no others. Returns its name.
pub fn tag_from_array<const N: usize>(elements: &mut Elements<N>, name: Option<&str>) -> Option<String> {
    if name.is_none() && is_tagged(elements) {
        return None;
    }
    let Some(array) = best_array(&elements.arrays, name, &(0..elements.tags.len()).collect::<Vec<_>>())
    else {
        return name.is_none().then(|| tag_from_sets(elements)).flatten();
    };
    elements.tags = array.values.iter().copied().map(label).collect();
    elements.tag_names.clear();
    Some(array.name.clone())
}

/// Tags that a file gives as texts have come as a set for each. Returns their names.
fn tag_from_sets<const N: usize>(elements: &mut Elements<N>) -> Option<String> {
    let sets = elements.arrays.iter().filter(|array| array.values.contains(&1.0));
    let sets: Vec<_> =
        sets.filter_map(|array| Some((array.name.strip_prefix(SET)?, &array.values))).collect();
    for ((name, values), tag) in sets.iter().zip(1..) {
        elements.tag_names.insert(tag, (*name).to_owned());
        let members = elements.tags.iter_mut().zip(*values).filter(|(_, value)| **value == 1.0);
        members.for_each(|(own, _)| *own = Some(tag));
    }
    (!sets.is_empty()).then(|| sets.iter().map(|(name, _)| *name).collect::<Vec<_>>().join("`, `"))
}

/// One tag on everything says nothing, unless it has the name of a patch.
pub fn is_tagged<const N: usize>(elements: &Elements<N>) -> bool {
    let is_named = elements.tag_names.values().any(|name| patch_named(name).is_some());
    is_named || elements.tags.iter().any(|tag| *tag != elements.tags[0])
}

/// Tags the file's triangles from one of their arrays, where needed. Returns whether it did.
pub fn find_on_faces(raw: &mut RawMesh, name: Option<&str>, file: &File) -> bool {
    let Some(array) = tag_from_array(&mut raw.triangles, name) else { return false };
    file.note(format!("surfaces are from the array `{array}` on the faces of {}", file.name));
    name_own_patches(&array, &mut raw.triangles);
    true
}

/// Replaces the file's triangles by these, tagged from sets or an array of its points. Returns whether it did.
pub fn find_on_points(raw: &mut RawMesh, triangles: &[[usize; 3]], name: Option<&str>, file: &File) -> bool {
    let Some(groups) = PointLabels::of(raw, triangles.as_flattened(), name) else { return false };
    file.note(format!("surfaces are from {} on the points of {}", groups.origin, file.name));
    let tags = groups.spread(raw, triangles);
    raw.triangles = Elements::default();
    for (vertices, tag) in triangles.iter().zip(tags) {
        raw.push(Shape::Triangle, 0, vertices, tag);
    }
    raw.triangles.tag_names = groups.names;
    true
}

/// The array `patch` is how myobeat itself writes surfaces.
fn name_own_patches(array: &str, triangles: &mut Elements<3>) {
    let mut names = BTreeMap::new();
    names.extend(Patch::OF_VENTRICLES.map(|patch| (patch as i32, patch.key().to_owned())));
    if array == "patch" && triangles.tags.iter().flatten().all(|tag| names.contains_key(tag)) {
        triangles.tag_names = names;
    }
}

pub fn no_such_array(name: &str, setting: &str, arrays: &[String], file: &File) -> Error {
    let names = sort::distinct(arrays.iter().map(|name| format!("`{name}`")));
    let choice = if names.is_empty() { "it has no arrays".into() } else { format!("it has {}", list(names)) };
    file.refuse(
        format!("has no array `{name}` of up to {MAX_LABELS} whole numbers\n  {choice}"),
        format!("correct {setting}, or leave it out"),
    )
}

pub fn names<'a>(arrays: impl IntoIterator<Item = &'a Array>) -> Vec<String> {
    arrays.into_iter().map(|array| array.name.clone()).collect()
}

/// Groups of points, which may overlap.
struct PointLabels {
    origin: String,
    tags: Vec<i32>,
    names: BTreeMap<i32, String>,
    /// A bit for each tag, at each point.
    members: Vec<u64>,
}

impl PointLabels {
    fn of(raw: &RawMesh, corners: &[usize], name: Option<&str>) -> Option<Self> {
        let sets = Self::of_sets(raw).filter(|_| name.is_none());
        sets.or_else(|| {
            let array = best_array(&raw.point_arrays, name, corners)?;
            let tags = sort::distinct(corners.iter().filter_map(|&corner| label(array.values[corner])));
            let bit = |&value: &f64| {
                tags.iter().position(|&tag| Some(tag) == label(value)).map_or(0, |bit| 1 << bit)
            };
            Some(Self {
                origin: format!("the array `{}`", array.name),
                members: array.values.iter().map(bit).collect(),
                tags,
                names: BTreeMap::new(),
            })
        })
    }

    /// The groups that node sets make. A set of all nodes is ignored, since it would leave no face to a single set.
    fn of_sets(raw: &RawMesh) -> Option<Self> {
        let is_set = |array: &&Array| array.name.starts_with(SET) && array.values.contains(&0.0);
        let mut sets: Vec<_> = raw.point_arrays.iter().filter(is_set).take(MAX_LABELS).collect();
        let is_patch = |set: &&Array| patch_named(&set.name[SET.len()..]).is_some();
        if sets.iter().filter(|set| is_patch(set)).count() > 2 {
            sets.retain(is_patch);
        }
        let bits = |point: usize| {
            sets.iter().rev().fold(0, |bits, set| bits << 1 | u64::from(set.values[point] != 0.0))
        };
        let mut names = BTreeMap::new();
        names.extend((1..).zip(sets.iter().map(|set| set.name[SET.len()..].to_owned())));
        (sets.len() > 1).then(|| Self {
            origin: "the sets".into(),
            tags: names.keys().copied().collect(),
            members: (0..raw.points.len()).map(bits).collect(),
            names,
        })
    }

    /// A triangle whose corners agree on one group is in it. The others, along borders, join the group of one of
    /// their corners that reaches them over the flattest edge: a rim's points may carry either side's label.
    fn spread(&self, raw: &RawMesh, triangles: &[[usize; 3]]) -> Vec<Option<i32>> {
        let bits = |index: usize| triangles[index].map(|vertex| self.members[vertex]);
        let normal =
            |index: usize| Face { vertices: triangles[index], patch: Patch::Other }.area_normal(&raw.points);
        let edges = |index: usize| {
            let [a, b, c] = triangles[index];
            [(a, b), (b, c), (c, a)].map(|(a, b)| (a.min(b), a.max(b)))
        };
        let agreed = |index| {
            Some(bits(index).into_iter().fold(!0, |all, bits| all & bits)).filter(|all| all.is_power_of_two())
        };
        let mut groups: Vec<_> = (0..triangles.len()).map(agreed).collect();
        let mut undecided: HashMap<_, Vec<usize>> = HashMap::new();
        for index in (0..triangles.len()).filter(|&index| groups[index].is_none()) {
            edges(index).into_iter().for_each(|edge| undecided.entry(edge).or_default().push(index));
        }
        let offers = |from: usize, group: u64| {
            let neighbours = edges(from).into_iter().filter_map(|edge| undecided.get(&edge)).flatten();
            let possible = neighbours.filter(move |&&to| bits(to).iter().any(|bits| bits & group != 0));
            let turns = possible.map(move |&to| (normal(from).angle(&normal(to)).to_degrees(), to));
            turns
                .filter(|turn| turn.0 < CREASE_DEG)
                .map(move |(turn, to)| Reverse((turn.to_bits(), to, group)))
        };
        let decided = groups.iter().enumerate().filter_map(|(index, group)| Some((index, (*group)?)));
        let mut pending: BinaryHeap<_> = decided.flat_map(|(index, group)| offers(index, group)).collect();
        while let Some(Reverse((_, index, group))) = pending.pop() {
            if groups[index].is_none() {
                groups[index] = Some(group);
                pending.extend(offers(index, group));
            }
        }
        groups.into_iter().map(|group| Some(self.tags[group?.trailing_zeros() as usize])).collect()
    }
}
