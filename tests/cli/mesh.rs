//! `mesh ideal` and `mesh import`.

use std::io::Read;
use std::process::Command;

use crate::support::{Scratch, assert_near, file, has_python, is_installed, result, shared};

/// A folder with the built-in biventricle as `heart.msh`, and that file's text.
fn with_heart() -> (Scratch, String) {
    let mut text = String::new();
    flate2::read::GzDecoder::new(&include_bytes!("../../meshes/biv.msh.gz")[..])
        .read_to_string(&mut text)
        .unwrap();
    let scratch = Scratch::new();
    scratch.write("heart.msh", &text);
    (scratch, text)
}

#[test]
fn the_built_in_shapes_have_their_stated_sizes() {
    let scratch = Scratch::new();
    let lv = scratch.run("mesh ideal lv -o lv").manifest();
    assert_near(&lv, "vertices", 1800.0, 100.0);
    assert_near(&lv, "cavities.lv.volume_ml", 136.0, 3.0);
    assert_near(&scratch.run("mesh ideal biv -o biv").manifest(), "vertices", 7700.0, 200.0);
    let slab =
        scratch.run("mesh ideal slab --size 2 --set mesh.slab_mm=[10,4,2] --refine 1 -o slab").manifest();
    assert_near(&slab, "vertices", (11 * 5 * 3).into(), 0.0);
    assert_near(&slab, "wall_volume_ml", 0.08, 1e-12);
}

#[test]
fn sizes_that_cannot_be_met_are_refused() {
    let (scratch, _) = with_heart();
    scratch.run("mesh ideal lv --size 0.01 -o m").assert_refused(&["limit", "--size"]);
    scratch.run("mesh ideal slab --refine 8 -o m").assert_refused(&["limit", "--refine"]);
    scratch.run("mesh import heart.msh --size 0.01 -o m").assert_refused(&["limit", "--size"]);
    scratch.run("mesh import heart.msh --label 2 -o m").assert_refused(&["--label", "no label image"]);
}

#[test]
fn tags_by_number_or_name_give_the_same_files_as_the_usual_names() {
    let (scratch, text) = with_heart();
    let expected = scratch.run("mesh import heart.msh -o named").manifest();
    scratch.write("odd.dat", text.replace("BASE", "Lid").replace("ENDO_RV", "pocket"));
    assert_eq!(scratch.run("mesh import odd.dat -o m").manifest()["files"], expected["files"]);
    scratch.run("mesh import odd.dat --tag base=77 -o m").assert_refused(&["no surface `77`"]);
    scratch.run("mesh import odd.dat --tag base=1 --tag epi=1 -o m").assert_refused(&["both"]);
    let tagged = scratch.run("mesh import odd.dat --tag base=lid --tag endo-rv=4 -o m").manifest();
    assert_eq!(tagged["files"], expected["files"]);
}

#[test]
fn the_unit_is_stated_and_can_be_overridden() {
    let (scratch, _) = with_heart();
    let inferred = scratch.run("mesh import heart.msh -o m");
    assert!(inferred.stderr.contains("inferred as mm"), "{}", inferred.stderr);
    let given = scratch.run("mesh import heart.msh --unit cm -o m").manifest();
    assert_near(&given, "wall_volume_ml", 1000.0 * result(&inferred.manifest(), "wall_volume_ml"), 1e-6);
    assert!(given["warnings"][0].as_str().unwrap().contains("--unit"));
}

#[test]
fn a_bad_file_is_refused_and_leaves_the_earlier_result() {
    let (scratch, text) = with_heart();
    scratch.run("mesh import heart.msh -o m").manifest();
    let earlier = scratch.contents("m");
    let swapped = text.replace("ENDO_LV", "ENDO_R_V").replace("ENDO_RV", "ENDO_LV");
    let absurd = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n99999999999999\n1 0 0 0\n$EndNodes\n";
    let cases = [
        ("", "empty"),
        ("x,y,z\n1,2,3\n", "no mesh format"),
        (&text[..text.len() / 2], "cut off"),
        (absurd, "99999999999999 nodes"),
        (&swapped, "--tag endo-lv=3 --tag endo-rv=4"),
    ];
    for (content, words) in cases {
        scratch.write("bad.msh", content);
        scratch.run("mesh import bad.msh -o m").assert_refused(&["bad.msh", words]);
        assert!(scratch.contents("m") == earlier);
    }
    scratch.run("mesh import bad.msh --set mesh.check_sides=false -o m").manifest();
}

#[test]
fn public_hearts_have_their_known_volumes() {
    let Some(lv) = shared("geometry/lv-patient/mesh.msh") else { return };
    let Some(biv) = shared("geometry/biv-anatomical/mesh.msh") else { return };
    let scratch = Scratch::new();
    let lv = scratch.run_with("mesh import -o lv", &[&lv]).manifest();
    assert_near(&lv, "cavities.lv.volume_ml", 115.5, 0.05);
    assert_near(&lv, "wall_volume_ml", 64.8, 0.05);
    let swapped = scratch.run_with("mesh import --tag endo-lv=20 --tag endo-rv=30 -o biv", &[&biv]);
    swapped.assert_refused(&["swapped"]);
    let biv = scratch.run_with("mesh import -o biv", &[&biv]).manifest();
    assert_near(&biv, "cavities.lv.volume_ml", 83.2, 0.05);
    assert_near(&biv, "cavities.rv.volume_ml", 70.7, 0.05);
    assert_near(&biv, "wall_volume_ml", 155.2, 0.05);
}

#[test]
fn files_without_a_heart_are_refused_for_that_reason() {
    let Some(folder) = shared("formats/msh") else { return };
    for name in ["2.2_ascii", "2.2_bin", "4.1_ascii", "4.1_bin"] {
        let outcome = Scratch::new().run_with("mesh import -o m", &[&format!("{folder}/test_{name}.msh")]);
        outcome.assert_refused(&[&format!("test_{name}.msh"), "heart"]);
    }
}

#[test]
fn every_way_that_gmsh_saves_a_mesh_gives_the_same_volumes() {
    if !is_installed("gmsh") {
        return;
    }
    let (scratch, _) = with_heart();
    let expected = scratch.run("mesh import heart.msh -o m").manifest();
    for flags in ["-format msh22", "-format msh22 -bin", "-format msh41 -bin", "-format msh41 -part 3"] {
        let mut gmsh = Command::new("gmsh");
        gmsh.args(["heart.msh", "-save", "-o", "saved.msh"])
            .args(flags.split(' '))
            .current_dir(scratch.path(""));
        assert!(gmsh.output().unwrap().status.success(), "{flags}");
        let saved = scratch.run("mesh import saved.msh -o m").manifest();
        for key in ["cells", "wall_volume_ml", "cavities.lv.volume_ml", "cavities.rv.volume_ml"] {
            assert_near(&saved, key, result(&expected, key), 1e-9);
        }
    }
}

#[test]
fn a_surface_is_filled_by_the_route_of_this_build_and_alike_each_time() {
    if !is_installed("gmsh") {
        return;
    }
    let scratch = Scratch::new();
    let solid = scratch.run("mesh ideal lv --size 10 -o solid").manifest();
    let [first, second] = ["a", "b"]
        .map(|dir| scratch.run(&format!("mesh import solid/surface.vtu --size 8 -o {dir}")).manifest());
    let route = if cfg!(all(feature = "gmsh", unix)) { "library" } else { "program" };
    assert_eq!(first["results"]["meshing"]["gmsh"]["route"], route);
    assert_near(&first, "wall_volume_ml", result(&solid, "wall_volume_ml"), 0.5);
    assert_eq!(first["files"], second["files"]);
}

#[test]
fn vtk_finds_the_reported_volume_in_both_files() {
    const SCRIPT: &str = "
import sys, vtk
def read(path):
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(path)
    reader.Update()
    return reader.GetOutput()
mesh, surface = map(read, sys.argv[1:])
print(sum(vtk.vtkMeshQuality.TetVolume(mesh.GetCell(i)) for i in range(mesh.GetNumberOfCells())))
corners = lambda i: [surface.GetCell(i).GetPoints().GetPoint(k) for k in range(3)]
print(sum(vtk.vtkMath.Determinant3x3(*corners(i)) for i in range(surface.GetNumberOfCells())) / 6)
assert surface.GetCellData().GetArray('patch').GetRange() == (1, 3)
";
    if !has_python("vtk") {
        return;
    }
    let scratch = Scratch::new();
    let manifest = scratch.run("mesh ideal lv -o m").manifest();
    let files = ["mesh", "surface"].map(|role| file(&manifest, role));
    let output = Command::new("python3").args(["-c", SCRIPT]).args(files).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let volumes: Vec<f64> =
        String::from_utf8_lossy(&output.stdout).lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(volumes.len(), 2);
    volumes.into_iter().for_each(|mm3| assert_near(&manifest, "wall_volume_ml", mm3 / 1000.0, 1e-9));
}

#[test]
fn check_reports_a_sound_mesh_and_names_the_defects_of_a_broken_one() {
    let scratch = Scratch::new();
    scratch.run("mesh ideal lv -o m").manifest();
    let sound = scratch.run("mesh check m").manifest();
    assert_near(&sound, "cavities.lv.wall_thickness.min_mm", 7.0, 0.2);
    assert_near(&sound, "cavities.lv.wall_thickness.max_mm", 9.0, 0.2);

    let nodes = "1 0 0 0\n2 50 0 0\n3 0 50 0\n4 0 0 50\n5 0 0 -50\n6 50 0 0\n7 0 -50 0\n8 -50 0 0\n";
    let elements = "11 4 0 1 2 3 4\n12 4 0 1 6 3 5\n13 4 0 1 7 8 4\n";
    let head = "$MeshFormat\n2.2 0 8\n$EndMeshFormat";
    scratch.write(
        "bad.msh",
        format!("{head}\n$Nodes\n8\n{nodes}$EndNodes\n$Elements\n3\n{elements}$EndElements\n"),
    );
    let outcome = scratch.run("mesh check bad.msh");
    assert_eq!(outcome.status, Some(2));
    let report: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
    let defects = &report["results"]["defects"];
    assert_eq!(defects["duplicate_vertices"]["numbers"][0], 6);
    assert_eq!(defects["inverted_cells"]["numbers"][0], 12);
    assert_eq!(defects["loose_parts"][0]["first_element"], 13);
    assert_eq!(defects["non_manifold_edges"]["count"], 1);
}
