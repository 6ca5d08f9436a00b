//! Four chambers from labels, meshes and surfaces, and from the built-in shape.

use serde_json::Value;

use crate::support::{Scratch, assert_near, file, has_python, is_installed, result, shared};

const CHAMBERS: [&str; 4] = ["lv", "rv", "la", "ra"];
const RODERO: &str = "whole-hearts/rodero-01/rodero_01_fullheart_2.0mm.vtu";
const RODERO_LABELS: &str = "whole-hearts/rodero-01-labels/labels.nii.gz";
const KIT: &str = "whole-hearts/kit-four-chamber/heartT4.node";
/// The cavities of the published surfaces, in mL.
const RODERO_ML: [f64; 4] = [120.4, 185.6, 68.0, 110.9];
const KIT_ML: [f64; 4] = [200.6, 188.5, 70.4, 98.5];

fn cavities(mesh: &Value) -> [f64; 4] {
    CHAMBERS.map(|chamber| result(mesh, &format!("cavities.{chamber}.volume_ml")))
}

#[track_caller]
fn assert_heart(mesh: &Value, cavities_ml: [f64; 4], share: f64) {
    for (chamber, volume) in CHAMBERS.into_iter().zip(cavities_ml) {
        assert_near(mesh, &format!("cavities.{chamber}.volume_ml"), volume, share * volume);
    }
    assert_eq!(mesh["results"]["parts"].as_object().unwrap().len(), 15, "{}", mesh["results"]["parts"]);
    // Meshing warns of any angle under 8 degrees, and every mesh of a sliver.
    assert_eq!(mesh["warnings"], Value::Array(Vec::new()));
}

/// The mesh of a public heart, if it and Gmsh are there.
fn import(scratch: &Scratch, heart: &str, flags: &str) -> Option<Value> {
    let heart = shared(heart).filter(|_| is_installed("gmsh"))?;
    let mesh = scratch.run_with(&format!("mesh import -o m {flags}"), &[&heart]).manifest();
    assert!(result(&mesh, "vertices") < 10_000.0);
    Some(mesh)
}

#[test]
fn the_built_in_heart_is_refined_checked_and_comes_back_from_an_export() {
    let scratch = Scratch::new();
    let heart = scratch.run("mesh ideal heart -o heart").manifest();
    assert_heart(&scratch.run("mesh ideal heart --refine 1 -o fine").manifest(), cavities(&heart), 1e-9);
    assert_heart(&scratch.run("mesh check heart").manifest(), cavities(&heart), 1e-9);
    for name in ["heart.msh", "heart.vtu", "heart.vtk", "heart.xdmf"] {
        scratch.run(&format!("mesh export heart -o out/{name}")).assert_succeeded();
        let again = scratch.run(&format!("mesh import out/{name} -o again")).manifest();
        assert_eq!(again["results"]["parts"], heart["results"]["parts"], "{name}");
        assert_eq!(again["results"]["patches"], heart["results"]["patches"], "{name}");
    }
    let in_cm = scratch.run("mesh import out/heart.vtu --unit cm -o large").manifest();
    assert_near(&in_cm, "cavities.la.volume_ml", 1e3 * cavities(&heart)[2], 1e-3);
    let tagged = scratch.run("mesh import heart/mesh.vtu --tag epi=1 -o tagged").manifest();
    assert!(tagged["warnings"].to_string().contains("--tag has no effect"));
}

#[test]
#[ignore = "slow"]
fn the_built_in_heart_takes_another_size() {
    if is_installed("gmsh") {
        let scratch = Scratch::new();
        let [usual, fine] =
            ["", "--size 4"].map(|size| scratch.run(&format!("mesh ideal heart -o m {size}")).manifest());
        assert_heart(&fine, cavities(&usual), 0.01);
        assert!(result(&fine, "vertices") > 1.3 * result(&usual, "vertices"));
    }
}

#[test]
#[ignore = "slow"]
fn walls_grown_from_labels_have_the_volumes_of_the_true_ones() {
    let Some(mesh) = import(&Scratch::new(), RODERO_LABELS, "--labels totalsegmentator") else { return };
    assert_heart(&mesh, [120.5, 185.7, 69.2, 112.0], 0.005);
    assert_near(&mesh, "meshing.volumes.3.before_ml", 69.2, 0.05);
    let volume = |parts: &[&str]| {
        parts.iter().map(|part| result(&mesh, &format!("parts.{part}.volume_ml"))).sum::<f64>()
    };
    // The true atria reach down to the ventricles, and up to the veins.
    let atria = [
        "la",
        "ra",
        "annulus",
        "left-pulmonary-veins",
        "right-pulmonary-veins",
        "superior-cava",
        "inferior-cava",
    ];
    for (parts, truth) in [(&["lv"][..], 164.1), (&["rv"], 62.1), (&atria, 54.6)] {
        assert!((volume(parts) / truth - 1.0).abs() < 0.1, "{parts:?} have {} mL", volume(parts));
    }
}

#[test]
fn labels_of_another_convention_are_refused_with_a_picture() {
    let Some(labels) = shared(RODERO_LABELS) else { return };
    let scratch = Scratch::new();
    let earlier = scratch.run("mesh ideal lv --size 12 -o m").manifest();
    let refusal = scratch.run_with("mesh import -o m --labels lv=5,myocardium=1,rv=3,la=4,ra=2", &[&labels]);
    refusal.assert_refused(&["labels.nii.gz", "left and right look swapped", "found.png"]);
    assert!(std::fs::read(scratch.path("m/partial/found.png")).unwrap().starts_with(b"\x89PNG"));
    assert_eq!(scratch.manifest("m")["files"], earlier["files"]);
    scratch
        .run_with("mesh check --labels acdc --label 1", &[&labels])
        .assert_refused(&["both --labels and --label"]);
    scratch.run_with("mesh check --labels 9", &[&labels]).assert_refused(&["has no label 9", "--label N"]);
    scratch.run("mesh check m/mesh.vtu --labels acdc").assert_refused(&["is no label image"]);
}

#[test]
#[ignore = "slow"]
fn a_tagged_mesh_with_open_valves_and_veins_is_closed() {
    let scratch = Scratch::new();
    let Some(mesh) = import(&scratch, RODERO, "") else { return };
    assert_heart(&mesh, RODERO_ML, 0.03);
    assert!(!mesh["results"]["tagging"].to_string().contains("rule"), "{}", mesh["results"]["tagging"]);
    assert!(String::from_utf8_lossy(&std::fs::read(file(&mesh, "mesh")).unwrap()).contains("\"region\""));
}

#[test]
#[ignore = "slow"]
fn a_tagged_mesh_with_plates_loses_the_tissue_around_it() {
    let Some(mesh) = import(&Scratch::new(), KIT, "") else { return };
    assert_heart(&mesh, KIT_ML, 0.005);
    assert_near(&mesh, "parts.lv.volume_ml", 212.5, 5.0);
}

#[test]
#[ignore = "slow"]
fn the_public_hearts_are_found_without_tags_and_from_their_boundaries() {
    const STRIP: &str = "
import sys, meshio, numpy as np
if sys.argv[1].endswith('.node'):
    points = np.loadtxt(sys.argv[1], skiprows=1)[:, 1:4]
    cells = np.loadtxt(sys.argv[1].replace('.node', '.ele'), skiprows=1, dtype=int)[:, 1:5] - 1
else:
    mesh = meshio.read(sys.argv[1])
    points, cells = mesh.points, mesh.cells_dict['tetra']
sides = np.concatenate([np.delete(cells, corner, axis=1) for corner in range(4)])
sides, counts = np.unique(np.sort(sides), axis=0, return_counts=True)
meshio.Mesh(points / 1000, [('tetra', cells)]).write('bare.vtu')
meshio.Mesh(points[:, [1, 2, 0]], [('triangle', sides[counts == 1])]).write('bare.stl', binary=True)
";
    for (heart, volumes) in [(RODERO, RODERO_ML), (KIT, KIT_ML)] {
        let Some(heart) = shared(heart).filter(|_| is_installed("gmsh") && has_python("meshio")) else {
            return;
        };
        let scratch = Scratch::new();
        let mut python = std::process::Command::new("python3");
        assert!(python.args(["-c", STRIP, &heart]).current_dir(scratch.path("")).status().unwrap().success());
        for name in ["bare.vtu", "bare.stl"] {
            assert_heart(&scratch.run(&format!("mesh import {name} -o m")).manifest(), volumes, 0.03);
        }
    }
}
