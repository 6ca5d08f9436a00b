use nalgebra::Rotation3;

use super::*;
use crate::Silent;
use crate::formats::{RawMesh, Shape};
use crate::mesh::tests::assert_sound;
use crate::mesh::{Array, Mesh, Patch, Point};
use crate::meshing::ideal;

/// A mesh as a file holds it: surfaces numbered as patches and named by their keys, elements from 1.
fn raw(mesh: &Mesh) -> RawMesh {
    let mut raw = RawMesh { points: mesh.points.clone(), ..RawMesh::default() };
    for (number, cell) in (1..).zip(&mesh.cells) {
        raw.push(Shape::Tetrahedron, number, cell, None);
    }
    for face in &mesh.faces {
        raw.push(Shape::Triangle, 0, &face.vertices, Some(face.patch as i32));
    }
    raw.triangles.tag_names = Patch::OF_VENTRICLES.map(|patch| (patch as i32, patch.key().into())).into();
    raw
}

struct Imported {
    mesh: Mesh,
    point_arrays: Vec<Array>,
    origin: Origin,
}

fn run_files(files: Vec<(&str, RawMesh)>, options: ImportOptions) -> Result<Imported> {
    let files = files.into_iter().map(|(name, raw)| (name.into(), raw.into())).collect();
    let options = ImportOptions { check_sides: true, ..options };
    let mut origin = Origin::default();
    let Annotated { mesh, point_arrays, .. } = import(files, &options, &mut origin, &Silent)?;
    Ok(Imported { mesh, point_arrays, origin })
}

fn run(raw: RawMesh) -> Result<Imported> {
    run_files(vec![("heart", raw)], ImportOptions::default())
}

fn untagged(mesh: &Mesh) -> RawMesh {
    let mut raw = raw(mesh);
    raw.triangles = Default::default();
    raw
}

#[track_caller]
fn assert_refused(raw: RawMesh, words: &str) {
    let message = run(raw).map(drop).unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

fn volumes(mesh: &Mesh) -> [f64; 2] {
    [mesh.wall_volume(&mesh.points), mesh.cavities()[0].volume(&mesh.points)]
}

#[test]
fn moving_turning_mirroring_rescaling_and_renumbering_change_no_volume() {
    let mesh = ideal::lv(10.0);
    let mut random = fastrand::Rng::with_seed(1);
    for (unit, scale) in [(Unit::Mm, -1.0), (Unit::Cm, 0.1), (Unit::M, -1e-3), (Unit::Um, 1e3)] {
        let mut vector = || Point::from_fn(|_, _| random.f64() - 0.5);
        let turn = Rotation3::new(6.0 * vector());
        let shift = 2000.0 * vector();
        let mut order: Vec<_> = (0..mesh.points.len()).collect();
        random.shuffle(&mut order);
        let mut raw = raw(&mesh);
        for (point, &new) in mesh.points.iter().zip(&order) {
            raw.points[new] = scale * (turn * point + shift);
        }
        for vertex in
            raw.cells.vertices.as_flattened_mut().iter_mut().chain(raw.triangles.vertices.as_flattened_mut())
        {
            *vertex = order[*vertex];
        }
        raw.cells.vertices.iter_mut().for_each(|cell| random.shuffle(cell));

        let imported = run(raw).unwrap();
        assert_sound(&imported.mesh);
        assert_eq!(imported.origin.unit, Some(unit));
        for (found, expected) in volumes(&imported.mesh).into_iter().zip(volumes(&mesh)) {
            assert!((found / expected - 1.0).abs() < 1e-10);
        }
    }
}

#[test]
fn repairs_are_counted_and_keep_the_order() {
    let mesh = ideal::lv(10.0);
    let mut raw = raw(&mesh);
    raw.points.insert(0, Point::repeat(f64::NAN));
    raw.cells.vertices.as_flattened_mut().iter_mut().for_each(|vertex| *vertex += 1);
    raw.triangles.vertices.as_flattened_mut().iter_mut().for_each(|vertex| *vertex += 1);
    raw.point_arrays.push(Array::vectors("position", &raw.points));
    raw.cells.vertices[5].swap(2, 3);
    raw.push(Shape::Tetrahedron, 0, &raw.cells.vertices[9].clone(), None);

    let imported = run(raw).unwrap();
    let Findings { unused_vertices, inverted_cells, repeated_cells, .. } = imported.origin.defects;
    assert_eq!((unused_vertices, inverted_cells.numbers, repeated_cells.numbers), (1, vec![6], vec![0]));
    assert!(imported.mesh == mesh && imported.point_arrays == [Array::vectors("position", &mesh.points)]);
}

#[test]
fn broken_cells_are_refused_by_number() {
    let sound = raw(&ideal::lv(10.0));
    let broken = |damage: fn(&mut RawMesh)| {
        let mut raw = sound.clone();
        damage(&mut raw);
        raw
    };
    assert_refused(broken(|raw| raw.points[3].y = f64::NAN), "node 3 at");
    assert_refused(
        broken(|raw| {
            let [_, a, b, _] = raw.cells.vertices[6].map(|vertex| raw.points[vertex]);
            raw.cells.vertices[6][0] = raw.points.len();
            raw.points.push((a + b) / 2.0);
        }),
        "zero volume: element 7",
    );
    assert_refused(broken(|raw| raw.points[40] *= 3.0), "overlap");
    assert_refused(broken(|raw| (raw.cells, raw.triangles) = Default::default()), "neither tetrahedra");
    assert_refused(broken(|raw| raw.points.iter_mut().for_each(|point| *point *= 0.01)), "--unit");
}

#[test]
fn a_crumb_is_dropped_and_a_large_loose_part_refused() {
    let mesh = ideal::lv(10.0);
    let with_part = |size: f64| {
        let mut raw = raw(&mesh);
        let first = mesh.points.len();
        raw.points.extend([Point::zeros(), Point::x(), Point::y(), Point::z()].map(|point| size * point));
        raw.push(Shape::Tetrahedron, 9999, &[first, first + 1, first + 2, first + 3], None);
        raw
    };
    assert!(run(with_part(1.0)).unwrap().mesh == mesh);
    assert_refused(with_part(25.0), "1 cells from element 9999");
}

#[test]
fn cells_with_vertices_of_their_own_are_joined() {
    let mesh = ideal::lv(10.0);
    let mut raw = raw(&mesh);
    for vertex in raw.cells.vertices.as_flattened_mut() {
        raw.points.push(mesh.points[*vertex].map(|x| f64::from(x as f32)));
        *vertex = raw.points.len() - 1;
    }
    let imported = run(raw).unwrap();
    assert_eq!(imported.origin.defects.duplicate_vertices.count, 4 * mesh.cells.len() - mesh.points.len());
    assert!(
        imported.origin.tagging.is_empty()
            && (volumes(&imported.mesh)[1] / volumes(&mesh)[1] - 1.0).abs() < 1e-6
    );
}

#[test]
fn an_edge_at_which_the_boundary_touches_itself_is_found() {
    let mut block = ideal::slab([2.0, 2.0, 1.0], 1.0);
    let centre = |cell: &[usize; 4]| cell.iter().map(|&vertex| block.points[vertex]).sum::<Point>() / 4.0;
    block.cells.retain(|cell| (centre(cell).x < 1.0) == (centre(cell).y < 1.0));
    let mut findings = Findings::default();
    repair::mend(&mut untagged(&block), &mut findings);
    assert_eq!((findings.non_manifold_edges.count, findings.loose_parts.len()), (1, 1));
}

#[test]
fn tags_are_found_on_faces_on_points_and_in_other_files() {
    let mesh = ideal::lv(10.0);
    let mut on_faces = untagged(&mesh);
    mesh.faces.iter().for_each(|face| on_faces.push(Shape::Triangle, 0, &face.vertices, None));
    on_faces
        .triangles
        .arrays
        .push(Array::scalars("id", mesh.faces.iter().map(|face| f64::from(70 - face.patch as i32))));
    assert!(run(on_faces).unwrap().mesh == mesh);

    // The rims' points may carry the label of either side.
    for order in [[Patch::Base, Patch::Epi, Patch::EndoLv], [Patch::Epi, Patch::EndoLv, Patch::Base]] {
        let mut on_points = untagged(&mesh);
        let mut labels = vec![f64::NAN; mesh.points.len()];
        for patch in order {
            mesh.vertices_of(patch)
                .into_iter()
                .for_each(|vertex| labels[vertex] = f64::from(10 * patch as i32));
        }
        on_points.point_arrays.push(Array::scalars("class", labels));
        assert!(run(on_points).unwrap().mesh == mesh, "{order:?}");
    }

    let finer = crate::mesh::refine(&mesh);
    let patch_file = |patch| {
        let mut raw = RawMesh { points: finer.points.clone(), ..RawMesh::default() };
        finer.faces_of(patch).for_each(|face| raw.push(Shape::Triangle, 0, &face.vertices, None));
        raw
    };
    let patches = [("p1_epi.stl", Patch::Epi), ("p1_base.stl", Patch::Base), ("p1_endo.stl", Patch::EndoLv)];
    let files = patches
        .map(|(name, patch)| (name, patch_file(patch)))
        .into_iter()
        .chain([("p1.vtu", untagged(&mesh))]);
    let imported = run_files(files.collect(), ImportOptions::default()).unwrap();
    assert!(imported.mesh == mesh && imported.origin.tagging.is_empty());
}

#[test]
fn a_ventricle_is_picked_by_region_and_the_cut_becomes_its_base() {
    let mesh = ideal::lv(6.0);
    let mut raw = untagged(&mesh);
    let is_low = |cell: &[usize; 4]| cell.iter().map(|&vertex| mesh.points[vertex].z).sum::<f64>() < 0.0;
    raw.cells
        .arrays
        .push(Array::integers("elemTag", mesh.cells.iter().map(|cell| if is_low(cell) { 1 } else { 3 })));
    let pick = |regions| {
        run_files(
            vec![("heart", raw.clone())],
            ImportOptions { regions: Some(regions), ..Default::default() },
        )
    };
    let low = pick("1").unwrap().mesh;
    assert_eq!(low.cells.len(), mesh.cells.iter().filter(|cell| is_low(cell)).count());
    assert!(low.vertices_of(Patch::Base).into_iter().all(|vertex| low.points[vertex].z.abs() < 6.0));
    assert!((volumes(&low)[1] / (2.0 / 3.0 * std::f64::consts::PI * 27.0 * 27.0 * 62.0) - 1.0).abs() < 0.1);
    assert!(pick("2").map(drop).unwrap_err().to_string().contains("its regions are 1 ("));
}

#[test]
fn every_exchange_of_two_patches_is_refused_with_the_flags_that_undo_it() {
    for (mesh, count) in [(ideal::lv(8.0), 3), (ideal::biv(), 4)] {
        for (index, &second) in Patch::OF_VENTRICLES[..count].iter().enumerate() {
            for &first in &Patch::OF_VENTRICLES[..index] {
                let mut raw = raw(&mesh);
                raw.triangles
                    .tag_names
                    .extend([(first as i32, second.key().into()), (second as i32, first.key().into())]);
                assert_refused(
                    raw,
                    &format!(
                        "--tag {}={} --tag {}={}",
                        first.key(),
                        first as i32,
                        second.key(),
                        second as i32
                    ),
                );
            }
        }
    }
}

#[test]
fn an_unknown_name_is_settled_by_the_shape_and_a_merged_surface_refused() {
    let mesh = ideal::biv();
    let renamed = |patch: Patch, name: &str| {
        let mut raw = raw(&mesh);
        raw.triangles.tag_names.insert(patch as i32, name.into());
        raw
    };
    for (patch, name) in [(Patch::Base, "lid"), (Patch::EndoRv, "pocket")] {
        assert!(run(renamed(patch, name)).unwrap().mesh == mesh);
    }
    assert_refused(renamed(Patch::EndoRv, "endo"), "left endocardium is made of separate surfaces");
    assert_refused(renamed(Patch::EndoRv, "epi"), "epicardium is made of separate surfaces");
}

#[test]
fn a_few_untagged_faces_and_the_sides_of_a_slab_are_left_free() {
    let mut heart = raw(&ideal::lv(10.0));
    heart.triangles.tags[0] = None;
    assert_eq!(run(heart).unwrap().mesh.faces_of(Patch::Other).count(), 1);
    let slab = ideal::slab(ideal::SLAB_EXTENT_MM, 1.0);
    assert!(run(raw(&slab)).unwrap().mesh == slab);
}

#[test]
fn a_small_slab_is_not_taken_for_a_heart_in_cm() {
    assert_refused(raw(&ideal::slab([8.0, 4.0, 2.0], 1.0)), "--unit");
}
