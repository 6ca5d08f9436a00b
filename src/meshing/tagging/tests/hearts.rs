//! Public hearts, whose tags other people made.

use std::collections::HashMap;
use std::path::Path;

use super::*;
use crate::formats::testing::shared_data;
use crate::formats::{Content, RawMesh, read};
use crate::mesh::topology::triangle_key;

fn raw(path: &Path) -> RawMesh {
    let Content::Mesh(raw) = read(path).unwrap() else { panic!("{} is no mesh", path.display()) };
    *raw
}

/// The mesh of the first file, with the patches of the last: the numbers of base, epi, endo-lv and endo-rv.
fn heart(folder: &Path, files: &[&str], numbers: [&[i32]; 4]) -> Mesh {
    let wall = raw(&folder.join(files[0]));
    let surfaces = raw(&folder.join(files[files.len() - 1])).triangles;
    let mut patches = HashMap::new();
    for (index, &vertices) in surfaces.vertices.iter().enumerate() {
        let in_arrays =
            surfaces.arrays.iter().filter(|array| array.name == "_surface-id" || surfaces.arrays.len() == 1);
        let tag = in_arrays.map(|array| array.values[index] as i32).next().or(surfaces.tags[index]);
        if let Some(patch) = numbers.iter().position(|numbers| tag.is_some_and(|tag| numbers.contains(&tag)))
        {
            patches.insert(triangle_key(vertices), Patch::OF_VENTRICLES[patch]);
        }
    }
    let patch_of = |vertices| patches.get(&triangle_key(vertices)).copied().unwrap_or(Patch::Other);
    enclose(wall.points, wall.cells.vertices, patch_of)
}

#[test]
fn at_least_98_percent_of_the_faces_of_public_hearts_are_right() {
    let Some(folder) = shared_data() else { return };
    let generic = ["domain", "boundary"].map(|part| format!("geometry/biv-generic-xdmf/heart3D_{part}.xdmf"));
    let hearts: [(&[&str], [&[i32]; 4]); 8] = [
        (&["geometry/lv-patient/mesh.msh"], [&[5], &[4], &[3], &[]]),
        (&["geometry/biv-anatomical/mesh.msh"], [&[10], &[40], &[30], &[20]]),
        (&["geometry/lv-ideal-medit/idealized.mesh"], [&[40], &[10], &[5], &[]]),
        (&[&generic[0], &generic[1]], [&[4], &[3], &[1], &[2]]),
        (&["formats/msh_tagged/lv_ellipsoid.msh"], [&[5], &[7], &[6], &[]]),
        (&["benchmarks/arostica2025/lv_mesh/ellipsoid_0.005.xdmf"], [&[3], &[2], &[1], &[]]),
        (&["benchmarks/arostica2025/biv_mesh/bi_ventricular.xdmf"], [&[10], &[40], &[30], &[20]]),
        // Not scored: 34727, where the right atrium lay on the outside of the wall, which is no valve's ring.
        (
            &["geometry/lv-two-valves/heart_model.vtu"],
            [&[34723, 34724, 34725, 34726, 34728], &[34721], &[34722], &[]],
        ),
    ];
    for (seed, (files, numbers)) in hearts.into_iter().enumerate() {
        let mesh = heart(&folder, files, numbers);
        assert!(100 * mesh.faces_of(Patch::Other).count() < mesh.faces.len(), "{}", files[0]);
        let upright = score(&mesh);
        let moved = score(&shuffled(&mesh, seed as u64));
        println!("{}: {upright:.4}", files[0]);
        assert!(upright >= 0.98 && (moved - upright).abs() < 1e-3, "{}: {upright}, {moved}", files[0]);
    }
}
