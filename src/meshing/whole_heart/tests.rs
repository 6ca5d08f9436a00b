//! The built-in heart is taken apart, drawn as labels, and put together again.

use nalgebra::{Matrix3, Rotation3};

use super::assembly::has_joined_atria;
use super::segmentation::Voxel;
use super::*;
use crate::formats::{Content, Image};
use crate::mesh::tests::assert_sound;
use crate::mesh::topology::{Sides, UnionFind};
use crate::mesh::{Chamber, Mesh, Part, Point, Quality};
use crate::meshing::remeshing::tests::has_gmsh;
use crate::meshing::{ImportOptions, Origin, ideal, import};
use crate::{Result, Silent};

fn volumes(mesh: &Mesh) -> Vec<f64> {
    mesh.cavities().iter().map(|cavity| cavity.volume(&mesh.points)).collect()
}

#[track_caller]
fn assert_within(share: f64, found: &[f64], expected: &[f64]) {
    let is_near = found.iter().zip(expected).all(|(found, expected)| (found / expected - 1.0).abs() < share);
    assert!(is_near && found.len() == expected.len(), "{found:?} against {expected:?}");
}

fn centre(mesh: &Mesh, part: Part) -> Point {
    let own = mesh.submesh(&[part], &[]).mesh.points;
    own.iter().sum::<Point>() / own.len() as f64
}

/// The number of pieces of some parts, in which cells share sides.
fn pieces(mesh: &Mesh, parts: &[Part]) -> usize {
    let cells = mesh.submesh(parts, &[]).mesh.cells;
    let mut linked = UnionFind::new(cells.len());
    Sides::of(&cells)
        .coinciding()
        .for_each(|sides| linked.link(sides[0].cell(), sides[sides.len() - 1].cell()));
    (0..cells.len()).filter(|&cell| linked.root(cell) == cell).count()
}

/// What the physics relies on.
#[track_caller]
fn assert_whole(mesh: &Mesh) {
    assert_sound(mesh);
    assert!(Quality::of(mesh).min_dihedral_deg > 8.0);
    assert_eq!(mesh.cavities().iter().map(|cavity| cavity.rims.len()).collect::<Vec<_>>(), [0; 4]);
    for part in [&Part::VENTRICLES[..], &Part::ATRIA, &Part::VALVES].concat() {
        assert_eq!(pieces(mesh, &[part]), 1, "{part:?}");
    }
    assert!(has_joined_atria(mesh));
    let [atrial, ventricular] = [Part::ATRIA, Part::VENTRICLES].map(|parts| mesh.touches(&parts));
    assert!(atrial.into_iter().zip(ventricular).all(|(atrial, ventricular)| !(atrial && ventricular)));
    let ventricles = mesh.ventricles().mesh;
    assert_sound(&ventricles);
    assert_eq!(pieces(mesh, &Part::VENTRICLES), 1);
    assert_within(0.05, &volumes(&ventricles), &volumes(mesh)[..2]);
}

/// The built-in heart without some parts, and with the tags that `tag` gives the others.
fn solid(without: &[Part], tag: impl Fn(Part) -> Option<i32>) -> Solid {
    let heart = ideal::heart();
    let kept = heart.submesh(&Vec::from_iter(Part::all().filter(|part| !without.contains(part))), &[]);
    Solid {
        tags: kept.cells.iter().map(|&cell| tag(heart.parts[cell])).collect(),
        boundary: kept.mesh.faces.iter().map(|face| face.vertices).collect(),
        points: kept.mesh.points,
        cells: kept.mesh.cells,
    }
}

/// The built-in heart as a segmenter would draw it along these axes, with these labels for the myocardium and the chambers.
/// The atria and the right ventricle take up their walls if they `swell`, and so touch all around.
fn image(axes: Matrix3<f64>, labels: [u16; 5], swell: bool) -> Image {
    let (found, outcome) = solid(&[], |part| Some(part as i32)).segmentation();
    outcome.unwrap();
    let size = [0, 1, 2].map(|axis| (200.0 / axes.column(axis).norm()) as usize);
    let origin = Point::new(15.0, 0.0, -20.0) - axes * Point::from(size.map(|count| count as f64 / 2.0));
    let voxels = crate::meshing::isosurface::Voxels { size, values: vec![(); size.iter().product()] };
    let label = |index: usize| {
        let point = origin + axes * Point::from(voxels.coordinates(index).map(|layer| layer as f64));
        match found.voxels.at(found.grid.to_place(point)) {
            Voxel::Wall(Some(Part::Lv)) => labels[0],
            Voxel::Blood(part) => part.chamber().map_or(0, |chamber| labels[1 + chamber as usize]),
            Voxel::Wall(Some(part)) if swell => {
                part.chamber().map_or(0, |chamber| labels[1 + chamber as usize])
            }
            _ => 0,
        }
    };
    Image { size, origin, axes, doubt: None, labels: voxels.tabulate(label).values }
}

fn imported(image: &Image, convention: Option<&str>, origin: &mut Origin) -> Result<Mesh> {
    let files = vec![("scan.nii".into(), Content::Image(image.clone()))];
    let options = ImportOptions { convention, check_sides: true, ..ImportOptions::default() };
    Ok(import(files, &options, origin, &Silent)?.mesh)
}

#[test]
fn the_built_in_heart_is_whole_right_handed_and_of_an_adults_size() {
    let heart = ideal::heart();
    assert_whole(&heart);
    assert!(Part::all().all(|part| heart.parts.contains(&part)));
    assert_within(0.1, &volumes(&heart), &[125e3, 135e3, 45e3, 45e3]);
    let [lv, rv, la, ra, artery] =
        [Part::Lv, Part::Rv, Part::La, Part::Ra, Part::PulmonaryArtery].map(|it| centre(&heart, it));
    // Left, back and up are right-handed.
    assert!((lv - ra).cross(&(la - rv)).dot(&(artery - rv)) > 0.0);
    assert_eq!(
        [Part::LeftPulmonaryVeins, Part::RightPulmonaryVeins].map(|veins| pieces(&heart, &[veins])),
        [2, 2]
    );
}

#[test]
fn the_chambers_of_a_bare_wall_are_found_without_plates_and_with_open_veins() {
    let heart = ideal::heart();
    for (without, veins) in
        [(Part::VALVES.to_vec(), 0), (Part::VEINS.to_vec(), 6), ([Part::VALVES, Part::VEINS].concat(), 6)]
    {
        let (found, outcome) = Solid { cells: Vec::new(), ..solid(&without, |_| None) }.segmentation();
        outcome.unwrap();
        for (chamber, closed) in Chamber::ALL.into_iter().zip(volumes(&heart)) {
            // A chamber may gain the room of the plates and caps that lined it and are gone.
            let lining = heart.vertices_of(chamber.endocardium());
            let is_lining = |part: &&Part| {
                let touches = heart.touches(&[**part]);
                lining.iter().any(|&vertex| touches[vertex])
            };
            let gone = Vec::from_iter(without.iter().filter(is_lining).copied());
            let cells = (0..heart.cells.len()).filter(|&cell| gone.contains(&heart.parts[cell]));
            let room: f64 = cells.map(|cell| heart.cell_volume(cell, &heart.points)).sum();
            let gain = found.volumes[chamber] - closed;
            assert!(
                (-1e3..1e3 + room).contains(&gain),
                "{chamber:?} gains {gain} of {room} without {without:?}"
            );
        }
        assert_eq!(found.veins.iter().filter(|vein| vein.len() > 25).count(), veins, "{without:?}");
        for atrium in Part::ATRIA {
            let blood = found.grid.to_world(found.voxels.centroid(&found.pool(atrium)));
            assert!((blood - centre(&heart, atrium)).norm() < 15.0);
        }
    }
}

#[test]
fn plates_are_told_by_what_they_touch_whatever_their_tags() {
    let strocchi =
        |part: Part| Some(if Part::VALVES.contains(&part) { part as i32 + 7 } else { (part as i32).min(7) });
    let heart = ideal::heart();
    let (found, outcome) = solid(&[], strocchi).segmentation();
    assert!(outcome.unwrap().contains("Strocchi"));
    for plate in Part::VALVES {
        let nodes = found.voxels.nodes(|voxel| voxel == Voxel::Wall(Some(plate)));
        assert!(
            (found.grid.to_world(found.voxels.centroid(&nodes)) - centre(&heart, plate)).norm() < 2.0,
            "{plate:?}"
        );
    }
}

#[test]
fn two_ventricles_are_no_whole_heart() {
    for (mesh, is_smooth) in [(ideal::biv(), true), (ideal::heart().ventricles().mesh, false)] {
        let boundary = Vec::from_iter(mesh.faces.iter().map(|face| face.vertices));
        assert!(!(is_smooth && bodies::is_intricate(&mesh.points, &boundary)));
        assert!(Solid { points: mesh.points, boundary, ..Solid::default() }.segmentation().1.is_err());
    }
}

#[test]
fn a_turned_scan_with_thick_slices_touching_pools_and_islands_gives_a_whole_heart() {
    if !has_gmsh() {
        return;
    }
    let turn = Rotation3::from_euler_angles(0.9, -0.5, 2.0);
    let labels = [205, 500, 600, 420, 550];
    let mut scan = image(turn * Matrix3::from_diagonal(&Point::new(-1.4, 1.4, 6.0)), labels, true);
    let expected = labels[1..].iter().map(|&label| scan.volume_of(|own| own == label)).collect::<Vec<_>>();
    labels.into_iter().zip(0..).for_each(|(label, row)| scan.labels[1000 * row..][..30].fill(label));
    let mut origin = Origin::default();
    let mesh = imported(&scan, None, &mut origin).unwrap();
    assert_eq!(origin.convention.as_deref(), Some("mm-whs"));
    assert_whole(&mesh);
    assert_within(0.01, &volumes(&mesh), &expected);
    // The scan shows neither arteries nor veins, so these lie by the rules.
    let heart = ideal::heart();
    for part in [Part::VALVES, Part::VEINS].concat() {
        let distance = (centre(&mesh, part) - centre(&heart, part)).norm();
        assert!(
            distance < if Part::VALVES.contains(&part) { 15.0 } else { 25.0 },
            "{part:?} is {distance} mm off"
        );
    }
}

#[test]
fn a_stack_of_three_labels_gives_two_ventricles_and_proves_its_convention() {
    if !has_gmsh() {
        return;
    }
    let mut stack = image(Matrix3::from_diagonal(&Point::new(1.5, 1.5, 8.0)), [2, 3, 1, 0, 0], false);
    let slices = ((-4.0 - stack.origin.z) / 8.0) as usize + 1;
    stack.labels[slices * stack.size[0] * stack.size[1]..].fill(0);
    let mut origin = Origin::default();
    let mesh = imported(&stack, None, &mut origin).unwrap();
    assert_eq!(origin.convention.as_deref(), Some("acdc"));
    assert_sound(&mesh);
    assert!(!mesh.is_whole_heart());
    assert_within(0.03, &volumes(&mesh), &[3, 1].map(|label| stack.volume_of(|own| own == label)));
    let error = imported(&stack, Some("mnms"), &mut origin).unwrap_err().to_string();
    assert!(error.contains("left and right look swapped") && origin.sketch.len() == 3, "{error}");
}

#[test]
fn labels_that_no_heart_has_are_refused() {
    let scan = image(Matrix3::identity() * 2.0, [1, 3, 5, 4, 2], false);
    for (convention, cause) in [
        (None, "by no known convention"),
        (Some("totalsegmentator"), "the left atrium opens into the wrong ventricle"),
        (Some("totalsegmentator-v1"), "has no label 46"),
        (Some("lv=3,myocardium=1,rv=5,la=4,ra=2,aorta=9"), "has no label 9"),
        (Some("lv=3,myocardium=5,rv=1"), "the myocardium covers"),
    ] {
        let error = imported(&scan, convention, &mut Origin::default()).unwrap_err().to_string();
        assert!(error.contains("scan.nii") && error.contains(cause), "{error}");
    }
}

#[test]
fn a_heart_without_a_cava_or_with_a_leak_is_not_assembled() {
    let heart = ideal::heart();
    let parts = heart.parts.iter().map(|&part| if part == Part::InferiorCava { Part::Ra } else { part });
    assert!(
        assemble(heart.points.clone(), heart.cells.clone(), parts.collect())
            .unwrap_err()
            .contains("inferior-cava")
    );
    let Solid { points, cells, tags, .. } = solid(&[Part::MitralValve], |part| Some(part as i32));
    let parts = tags.iter().filter_map(|&tag| Part::all().find(|&part| tag == Some(part as i32)));
    assert!(
        assemble(points, cells, parts.collect()).unwrap_err().contains("one cavity for the left ventricle")
    );
}
