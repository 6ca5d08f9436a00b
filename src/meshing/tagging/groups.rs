//! Patches for surfaces that the file numbers but does not name.

use std::collections::BTreeMap;

use super::{Ambiguity, Hints, Tagging, patches};
use crate::mesh::{Mesh, Patch};

/// A group mixes patches if it holds this share of a patch besides its own. Where a curved base ends is
/// partly convention, so a group may hold much more of the base.
const MIXED_SHARE: f64 = 0.15;
const MIXED_BASE_SHARE: f64 = 0.85;

/// An area for each patch, by the patch's number.
type Areas = [f64; Patch::OF_VENTRICLES.len()];

/// Gives each group of faces, whole, the patch that the shape gives to most of it. `groups` has the number
/// of each face of the mesh.
pub fn patches_of_groups(mesh: &Mesh, groups: &[Option<i32>], hints: &Hints) -> Result<Tagging, Ambiguity> {
    let mut tagging = patches(mesh, hints)?;
    let mut areas = BTreeMap::<i32, Areas>::new();
    let mut totals = Areas::default();
    for ((face, group), &patch) in mesh.faces.iter().zip(groups).zip(&tagging.patches) {
        let area = face.area_normal(&mesh.points).norm();
        totals[patch as usize] += area;
        if let &Some(group) = group {
            areas.entry(group).or_default()[patch as usize] += area;
        }
    }
    let chosen = match assign(&areas, &totals) {
        Ok(chosen) => chosen,
        Err(problem) => {
            tagging
                .notes
                .push(format!("{problem}, so the numbers are set aside and the shape alone decides"));
            return Ok(tagging);
        }
    };
    let whole: Vec<_> = groups
        .iter()
        .zip(&tagging.patches)
        .map(|(group, &patch)| group.map_or(patch, |group| chosen[&group]))
        .collect();
    if let Some(lost) = Patch::OF_VENTRICLES[..4]
        .iter()
        .find(|patch| tagging.patches.contains(patch) && !whole.contains(patch))
    {
        tagging.notes.push(format!("no numbered surface is the {}, so the shape alone decides", lost.name()));
        return Ok(tagging);
    }
    tagging.patches = whole;
    tagging.notes.extend(Patch::OF_VENTRICLES.into_iter().filter_map(|patch| describe(patch, &chosen)));
    let unnumbered = groups.iter().filter(|group| group.is_none()).count();
    if unnumbered > 0 && !chosen.is_empty() {
        tagging.notes.push(format!("{unnumbered} faces have no number, and are tagged by the shape"));
    }
    Ok(tagging)
}

fn assign(areas: &BTreeMap<i32, Areas>, totals: &Areas) -> Result<BTreeMap<i32, Patch>, String> {
    let assign_one = |(&group, areas): (&i32, &Areas)| {
        let area = |patch: Patch| areas[patch as usize];
        let own = Patch::OF_VENTRICLES
            .into_iter()
            .max_by(|&a, &b| area(a).total_cmp(&area(b)))
            .unwrap_or(Patch::Other);
        let is_mixed_in = |&patch: &Patch| {
            let share = if patch == Patch::Base { MIXED_BASE_SHARE } else { MIXED_SHARE };
            patch != own && patch != Patch::Other && area(patch) > share * totals[patch as usize]
        };
        match Patch::OF_VENTRICLES.into_iter().find(is_mixed_in) {
            Some(other) => {
                Err(format!("surface {group} covers both the {} and the {}", own.name(), other.name()))
            }
            None => Ok((group, own)),
        }
    };
    areas.iter().map(assign_one).collect()
}

fn describe(patch: Patch, chosen: &BTreeMap<i32, Patch>) -> Option<String> {
    const LONGEST: usize = 12;
    let numbers: Vec<_> =
        chosen.iter().filter(|entry| *entry.1 == patch).map(|entry| entry.0.to_string()).collect();
    let subject = match &numbers[..] {
        [] => return None,
        [only] => format!("surface {only} is"),
        many if many.len() > LONGEST => format!("{} surfaces are", many.len()),
        [others @ .., last] => format!("surfaces {} and {last} are", others.join(", ")),
    };
    Some(format!("{subject} the {}", patch.name()))
}
