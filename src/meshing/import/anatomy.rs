//! Whether the patches have the shapes that their names promise.

use std::collections::HashMap;

use super::File;
use super::surfaces::Surfaces;
use crate::Result;
use crate::mesh::topology::UnionFind;
use crate::mesh::{Cavity, Chamber, Mesh, Patch, Point};
use crate::meshing::tagging::{self, Ambiguity, Hints};

const REQUIRED: [Patch; 3] = [Patch::EndoLv, Patch::Epi, Patch::Base];

/// More of a heart's boundary than this without a patch is a forgotten surface, not a few stray faces.
const MAX_UNCLAIMED_SHARE: f64 = 0.05;
/// A piece of a patch with less of its area than this is a speck of wrong tags, not a second surface.
const SPECK_SHARE: f64 = 0.15;
/// A patch is plane if its normals add up to this share of its area.
const PLANE: f64 = 0.999;
/// How much rounder than the left a right ventricle may be. A crescent has 0.6 to 0.7 of its roundness.
const MAX_RIGHT_ROUNDNESS: f64 = 1.1;

/// Gives the faces that no surface claims their patches from the shape, unless they are only a few strays or the
/// sides of a slab. Returns what was decided.
pub fn complete(mesh: &mut Mesh, surfaces: &Surfaces, hints: &Hints, file: &File) -> Result<Vec<String>> {
    let area = |face: usize| mesh.faces[face].area_normal(&mesh.points).norm();
    let count = surfaces.unclaimed_faces().count();
    let share =
        surfaces.unclaimed_faces().map(area).sum::<f64>() / (0..mesh.faces.len()).map(area).sum::<f64>();
    let is_whole = REQUIRED.iter().all(|&patch| mesh.area_of(patch) > 0.0);
    if count == 0 || is_whole && (is_slab(mesh) || share <= MAX_UNCLAIMED_SHARE) {
        if count > 0 && !is_slab(mesh) {
            file.warn(format!(
                "has {count} boundary faces in no patch; they are left free of load and support"
            ));
        }
        if *hints != Hints::default() {
            file.warn("has all its patches, so mesh.hints has no effect");
        }
        return Ok(Vec::new());
    }
    let groups = surfaces.groups();
    let found = if groups.iter().any(Option::is_some) {
        tagging::patches_of_groups(mesh, &groups, hints)
    } else {
        tagging::patches(mesh, hints)
    };
    let found = found.map_err(|Ambiguity { reason, remedy, .. }| {
        let by_tag =
            if surfaces.spare_tags().is_empty() { "" } else { "; or name its surfaces with --tag PATCH=ID" };
        file.refuse(format!("{reason}\n  {}", surfaces.inventory()), format!("{remedy}{by_tag}"))
    })?;
    for face in surfaces.unclaimed_faces() {
        mesh.faces[face].patch = found.patches[face];
    }
    found.notes.iter().for_each(|note| file.note(note));
    Ok(found.notes)
}

/// Refuses patches that no heart has. It tries exchanges of patches in place, but after success the mesh is unchanged.
pub fn check(mesh: &mut Mesh, surfaces: &Surfaces, check_sides: bool, file: &File) -> Result<()> {
    // A heart's rims can stand in for its base.
    let needed = if is_slab(mesh) { &REQUIRED[..] } else { &REQUIRED[..2] };
    if let Some(&patch) = needed.iter().find(|&&patch| mesh.faces_of(patch).next().is_none()) {
        return Err(file.refuse(
            format!("has no surface for the {}\n  {}", patch.name(), surfaces.inventory()),
            format!("name one with --tag {}=ID", patch.key()),
        ));
    }
    if is_slab(mesh) {
        file.note("this is a slab or a wedge of wall, with no cavity");
        return Ok(());
    }
    let Some(problem) = flaw(mesh, check_sides) else { return Ok(()) };
    let is_from_file = |pair: &[Patch; 2]| pair.iter().all(|&patch| !surfaces.ids_of(patch).is_empty());
    let remedy = match curing_exchange(mesh, check_sides).filter(is_from_file) {
        Some(pair) => exchange_remedy(pair, surfaces),
        None => "look at the surfaces in ParaView or Gmsh, and assign them with --tag PATCH=ID".into(),
    };
    Err(file.refuse(format!("is mistagged: {problem}\n  {}", surfaces.inventory()), remedy))
}

fn is_slab(mesh: &Mesh) -> bool {
    let is_plane = |patch| {
        let normal: Point = mesh.faces_of(patch).map(|face| face.area_normal(&mesh.points)).sum();
        normal.norm() >= PLANE * mesh.area_of(patch)
    };
    let is_wedge = || {
        mesh.area_of(Patch::Other) > mesh.area_of(Patch::Base)
            && mesh.area_of(Patch::Base) > 0.0
            && mesh.cavities().is_empty()
    };
    (is_plane(Patch::EndoLv) && is_plane(Patch::Epi) || is_wedge())
        && mesh.faces_of(Patch::EndoRv).next().is_none()
}

/// The first thing about the patches that no heart has.
fn flaw(mesh: &Mesh, check_sides: bool) -> Option<String> {
    let mut roundness = Vec::new();
    for ventricle in Chamber::VENTRICLES {
        let patch = ventricle.endocardium();
        let area = mesh.area_of(patch);
        match Cavity::of(mesh, ventricle) {
            Some(cavity) => roundness.push(cavity.volume(&mesh.points) / area.powf(1.5)),
            None if area > 0.0 => return Some(format!("its {} encloses no cavity", patch.name())),
            None => {}
        }
    }
    for patch in [Patch::EndoLv, Patch::EndoRv, Patch::Epi] {
        if large_pieces(mesh, patch) > 1 {
            return Some(format!("its {} is made of separate surfaces", patch.name()));
        }
        if (f64::MIN_POSITIVE..mesh.area_of(Patch::Base)).contains(&mesh.area_of(patch)) {
            return Some(format!("its base is larger than its {}", patch.name()));
        }
    }
    match roundness[..] {
        [left, right] if check_sides && right > MAX_RIGHT_ROUNDNESS * left => {
            Some("its right ventricle is round and its left one a crescent".into())
        }
        _ => None,
    }
}

fn large_pieces(mesh: &Mesh, patch: Patch) -> usize {
    let mut pieces = UnionFind::new(mesh.points.len());
    for [a, b, c] in mesh.faces_of(patch).map(|face| face.vertices) {
        pieces.link(a, b);
        pieces.link(a, c);
    }
    let mut areas = HashMap::new();
    for face in mesh.faces_of(patch) {
        *areas.entry(pieces.root(face.vertices[0])).or_insert(0.0) += face.area_normal(&mesh.points).norm();
    }
    let speck = SPECK_SHARE * mesh.area_of(patch);
    areas.values().filter(|&&area| area > speck).count()
}

/// Two patches whose exchange leaves no flaw.
fn curing_exchange(mesh: &mut Mesh, check_sides: bool) -> Option<[Patch; 2]> {
    let present: Vec<_> = Patch::OF_VENTRICLES
        .into_iter()
        .filter(|&patch| patch != Patch::Other && mesh.area_of(patch) > 0.0)
        .collect();
    let mut pairs = (0..present.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
    pairs.find_map(|pair| {
        let pair = pair.map(|index| present[index]);
        exchange(mesh, pair);
        let is_cured = flaw(mesh, check_sides).is_none();
        exchange(mesh, pair);
        is_cured.then_some(pair)
    })
}

fn exchange(mesh: &mut Mesh, [first, second]: [Patch; 2]) {
    for face in &mut mesh.faces {
        if face.patch == first {
            face.patch = second;
        } else if face.patch == second {
            face.patch = first;
        }
    }
}

fn exchange_remedy(pair @ [first, second]: [Patch; 2], surfaces: &Surfaces) -> String {
    let flag = |patch: Patch, holder| format!("--tag {}={}", patch.key(), surfaces.ids_of(holder));
    let escape = if pair == [Patch::EndoLv, Patch::EndoRv] {
        "; if the anatomy is so, --set mesh.check_sides=false"
    } else {
        ""
    };
    format!(
        "the {} and the {} look swapped: pass {} {}{escape}",
        first.name(),
        second.name(),
        flag(first, second),
        flag(second, first)
    )
}
