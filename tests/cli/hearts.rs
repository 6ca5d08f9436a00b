//! Public hearts, as they were published, with no flag.

use crate::support::{Scratch, assert_near, is_installed, result, shared};

/// The files in a folder of `geometry/`, and the published volumes in mL, within this share.
fn assert_heart_ejects(folder: &str, files: &[&str], volumes: &[(&str, f64)], share: f64) {
    let Some(folder) = shared(&format!("geometry/{folder}")) else { return };
    let scratch = Scratch::new();
    let files = files.iter().map(|file| format!("{folder}/{file}"));
    // Whole beats of every heart would take minutes; by then, each is well into its ejection.
    let mut run =
        scratch.command("run -o w --set beat.duration_ms=140 --set beat.frame_interval_ms=70 --mesh");
    let export = crate::support::Outcome::from(run.args(files).output().unwrap()).manifest();
    let mesh = scratch.manifest("w/mesh");
    for (part, volume) in volumes {
        let key =
            if *part == "wall" { "wall_volume_ml".into() } else { format!("cavities.{part}.volume_ml") };
        assert_near(&mesh, &key, *volume, share * volume);
    }
    if !mesh["results"]["meshing"].is_null() {
        assert!(result(&mesh, "quality.min_dihedral_deg") >= 8.0);
    }
    assert!(result(&export, "cavities.lv.ef_percent") > 10.0, "{}", export["results"]);
}

#[test]
fn two_valves_with_float_tags() {
    assert_heart_ejects("lv-two-valves", &["heart_model.vtu"], &[("lv", 118.1), ("wall", 164.8)], 1e-3);
}

#[test]
fn xdmf_with_its_tags_in_a_second_file() {
    let files = ["heart3D_boundary.xdmf", "heart3D_domain.xdmf"];
    assert_heart_ejects("biv-generic-xdmf", &files, &[("lv", 116.1), ("rv", 83.8)], 1e-3);
}

#[test]
fn medit_in_cm() {
    assert_heart_ejects("lv-ideal-medit", &["idealized.mesh"], &[("lv", 151.4)], 1e-3);
}

#[test]
fn dolfin_xml_gives_the_same_mesh_as_its_named_copy() {
    let Some(folder) = shared("geometry/biv-anatomical") else { return };
    let scratch = Scratch::new();
    let [numbered, named] = ["mesh115_coarse.xml.gz", "mesh.msh"]
        .map(|file| scratch.run_with("mesh import -o m", &[&format!("{folder}/{file}")]).manifest());
    for patch in ["base", "epi", "endo-lv", "endo-rv"] {
        let key = format!("patches.{patch}.faces");
        assert_near(&numbered, &key, result(&named, &key), 0.0);
    }
}

#[test]
#[ignore = "slow"]
fn a_surface_with_tags_on_its_points() {
    if is_installed("gmsh") {
        assert_heart_ejects(
            "biv-atlas-surface",
            &["heart.vtp"],
            &[("lv", 148.8), ("rv", 168.6), ("wall", 144.8)],
            0.03,
        );
    }
}

#[test]
fn patch_files_with_gaps() {
    let files = ["heart_base.ply", "heart_endo_lv.ply", "heart_endo_rv.ply", "heart_epi.ply"];
    if is_installed("gmsh") {
        assert_heart_ejects("biv-patient-patches", &files, &[("lv", 251.8), ("rv", 179.2)], 0.03);
    }
}

#[test]
fn a_bare_surface() {
    if is_installed("gmsh") {
        assert_heart_ejects("biv-ideal-stl", &["heart-new.stl"], &[("wall", 117.0)], 0.03);
    }
}

#[test]
#[ignore = "slow"]
fn a_label_image() {
    if is_installed("gmsh") {
        assert_heart_ejects("lv-label-image", &["DOXO1_LV.mha"], &[("wall", 90.1)], 0.03);
    }
}
