//! Tagging against the tags that meshes came with.

mod hearts;
mod refusals;

use std::collections::BTreeSet;

use nalgebra::Rotation3;

use super::*;
use crate::mesh::topology::enclose;
use crate::mesh::{Face, Landmarks, Point, refine};
use crate::meshing::ideal;

fn with_patches(mesh: &Mesh, patches: impl IntoIterator<Item = Patch>) -> Mesh {
    let faces = mesh.faces.iter().zip(patches).map(|(face, patch)| Face { patch, ..*face }).collect();
    Mesh { faces, ..mesh.clone() }
}

/// The mesh with the patches that are found once its own are stripped. They must be clean.
fn retagged(mesh: &Mesh, hints: &Hints) -> Mesh {
    let bare = with_patches(mesh, std::iter::repeat(Patch::Other));
    let tagged =
        with_patches(mesh, patches(&bare, hints).unwrap_or_else(|why| panic!("{}", why.reason)).patches);
    let shell = Shell::of(&tagged).unwrap();
    let pieces = |patch| shell.pieces(&|facet| tagged.faces[shell.facets[facet].face].patch == patch).len();
    let cavities = tagged.cavities();
    assert_eq!([Patch::Epi, Patch::EndoLv, Patch::EndoRv].map(pieces), [1, 1, cavities.len() - 1]);
    tagged
}

/// The share of the faces with a patch in `truth` that are given the same.
fn score(truth: &Mesh) -> f64 {
    let tagged = retagged(truth, &Hints::default());
    let outside: BTreeSet<_> = tagged.vertices_of(Patch::Epi).into_iter().collect();
    for patch in [Patch::EndoLv, Patch::EndoRv] {
        assert!(tagged.vertices_of(patch).iter().all(|vertex| !outside.contains(vertex)));
    }
    let known = || truth.faces.iter().zip(&tagged.faces).filter(|(face, _)| face.patch != Patch::Other);
    known().filter(|(face, found)| face == found).count() as f64 / known().count() as f64
}

fn warped(mesh: &Mesh, warp: impl FnMut(Point) -> Point) -> Mesh {
    Mesh { points: mesh.points.iter().copied().map(warp).collect(), ..mesh.clone() }
}

/// Turned, moved and scaled, with vertices, faces and corners in another order.
fn shuffled(mesh: &Mesh, seed: u64) -> Mesh {
    let mut random = fastrand::Rng::with_seed(seed);
    let turn = Rotation3::new(Point::from_fn(|_, _| 4.0 * random.f64() - 2.0));
    let scale = 10_f64.powf(4.0 * random.f64() - 2.0);
    let mut places: Vec<_> = (0..mesh.points.len()).collect();
    random.shuffle(&mut places);
    let mut moved = mesh.clone();
    for (&place, point) in places.iter().zip(&mesh.points) {
        moved.points[place] = scale * (turn * point + Point::new(900.0, -300.0, 50.0));
    }
    moved.cells.iter_mut().flatten().for_each(|vertex| *vertex = places[*vertex]);
    for face in &mut moved.faces {
        face.vertices = face.vertices.map(|vertex| places[vertex]);
        face.vertices.rotate_left(random.usize(..3));
    }
    random.shuffle(&mut moved.faces);
    moved
}

#[test]
fn the_built_in_hearts_are_tagged_exactly_in_any_pose_and_numbering() {
    for (seed, mesh) in
        [ideal::lv(20.0), ideal::lv(5.4), refine(&ideal::lv(9.0)), ideal::biv()].iter().enumerate()
    {
        assert_eq!(score(&shuffled(mesh, seed as u64)), 1.0, "mesh {seed}");
    }
}

#[test]
fn a_base_that_is_wavy_tilted_or_noisy_is_found() {
    let mut random = fastrand::Rng::with_seed(1);
    let wavy = warped(&ideal::biv(), |at| at + (6.0 * (at.x / 15.0).sin() + 0.4 * at.y) * Point::z());
    let noisy = warped(&ideal::lv(5.4), |at| at + Point::from_fn(|_, _| random.f64() - 0.5));
    let dilated = warped(&noisy, |at| at.component_mul(&Point::new(1.5, 1.5, 0.7)));
    for mesh in [wavy, noisy, dilated] {
        assert!(score(&mesh) > 0.995);
    }
}

#[test]
fn a_tilted_base_does_not_move_the_apex() {
    let level = ideal::lv(5.4);
    let tilted = warped(&level, |at| at + 0.5 * at.x * ((at.z + 20.0) / 40.0).max(0.0) * Point::z());
    let landmarks = Landmarks::of(&tilted);
    assert_eq!(landmarks.apex, Landmarks::of(&level).apex);
    assert!(landmarks.long_axis.angle(&Point::z()).to_degrees() < 1.0);
}

#[test]
fn numbered_surfaces_keep_their_borders_unless_they_mix_patches() {
    let mesh = ideal::lv(8.0);
    let height = |face: &Face| mesh.points[face.vertices[0]].z;
    let tag = |number: &dyn Fn(&Face) -> Option<i32>| {
        patches_of_groups(&mesh, &mesh.faces.iter().map(number).collect::<Vec<_>>(), &Hints::default())
            .unwrap()
    };
    let truth: Vec<_> = mesh.faces.iter().map(|face| face.patch).collect();

    // The file's base takes one face of the epicardium, which is in two parts; the endocardium has no number.
    let extra = mesh.faces_of(Patch::Epi).max_by(|a, b| height(a).total_cmp(&height(b))).unwrap();
    let tagging = tag(&|face| match face.patch {
        Patch::Epi if face != extra => Some(if height(face) < -20.0 { 3 } else { 4 }),
        Patch::EndoLv => None,
        _ => Some(7),
    });
    let expected = mesh.faces.iter().map(|face| if face == extra { Patch::Base } else { face.patch });
    assert!(expected.eq(tagging.patches));
    assert!(tagging.notes.contains(&"surfaces 3 and 4 are the epicardium".into()), "{:?}", tagging.notes);

    for together in [Patch::Base, Patch::EndoLv] {
        let tagging = tag(&|face| Some(if face.patch == together { Patch::Epi } else { face.patch } as i32));
        assert!(tagging.patches == truth);
        assert!(tagging.notes.last().unwrap().contains("surface 2 covers both"), "{:?}", tagging.notes);
    }
}
