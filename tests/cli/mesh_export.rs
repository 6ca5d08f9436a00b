//! `mesh export`, and meshes that go to other programs and come back from them.

use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Scratch, assert_near, has_python, is_installed, project_file, result};
use crate::vtk;

/// The files written, by role.
fn export(scratch: &Scratch, arguments: &str) -> impl Fn(&str) -> PathBuf + use<> {
    let listing = scratch.run(&format!("mesh export {arguments}")).manifest();
    move |role| listing["files"][role]["path"].as_str().unwrap().into()
}

fn other_programs(task: &str, paths: &[PathBuf]) -> Option<Vec<Value>> {
    has_python("meshio, h5py, vtk").then(|| {
        let script = project_file("tests/other_programs.py");
        let output = Command::new("python3").args([&script, task]).args(paths).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    })
}

#[track_caller]
fn assert_imports_as_the_original(scratch: &Scratch, files: &str) {
    let original = scratch.manifest("w/mesh");
    let again = scratch.run(&format!("mesh import {files} -o again --force")).manifest();
    for key in ["cells", "wall_volume_ml", "cavities.lv.volume_ml", "patches.base.faces", "patches.epi.faces"]
    {
        assert_near(&again, key, result(&original, key), 1e-9);
    }
}

#[test]
fn every_format_comes_back_as_the_same_mesh() {
    let scratch = Scratch::with_fibers();
    for (output, files) in [
        ("a.msh", "a.msh"),
        ("b.VTU", "b.VTU"),
        ("c.pts", "c.elem"),
        ("e.vtk", "e.vtk"),
        ("f --format xdmf", "f"),
        ("g --format svmultiphysics", "g/mesh.vtu g/mesh.BASE.vtp g/mesh.EPI.vtp g/mesh.ENDO_LV.vtp"),
        ("d --format xdmf", "d/mesh.xdmf d/mesh_facets.xdmf"),
    ] {
        scratch.run(&format!("mesh export w/fibers -o {output}")).assert_succeeded();
        assert_imports_as_the_original(&scratch, files);
    }
}

#[test]
fn other_programs_read_the_export() {
    let scratch = Scratch::with_fibers();
    let [msh, vtu, xdmf] =
        ["msh", "vtu", "xdmf"].map(|end| export(&scratch, &format!("w/fibers -o h.{end}")));
    if is_installed("gmsh") {
        let mut gmsh = Command::new("gmsh");
        gmsh.arg(msh("mesh")).args(["-save", "-format", "msh41", "-o"]).arg(scratch.path("saved.msh"));
        assert!(gmsh.output().unwrap().status.success());
        assert_imports_as_the_original(&scratch, "saved.msh");
    }
    let Some(found) = other_programs("read", &[msh("mesh"), vtu("mesh"), xdmf("mesh"), xdmf("facets")])
    else {
        return;
    };
    let mesh = scratch.manifest("w/mesh");
    let faces = |patch: &str| &mesh["results"]["patches"][patch]["faces"];
    for solid in &found[..3] {
        assert!((solid["volume_ml"].as_f64().unwrap() - result(&mesh, "wall_volume_ml")).abs() < 1e-9);
        assert!(solid["point_arrays"].as_array().unwrap().contains(&json!("fiber")));
    }
    for surface in [&found[0], &found[1], &found[3]] {
        assert_eq!(
            surface["patches"],
            json!({ "1": faces("base"), "2": faces("epi"), "3": faces("endo-lv") })
        );
    }
    let original = scratch.path("w/fibers/fibers.vtu");
    let grids = vtk::read(&["--values"], &[vtu("mesh"), original]).unwrap();
    assert_eq!(vtk::values(&grids[0], "fiber"), vtk::values(&grids[1], "fiber"));
}

#[test]
fn files_of_other_programs_are_imported() {
    let scratch = Scratch::with_fibers();
    let msh = export(&scratch, "w/mesh -o h.msh")("mesh");
    if other_programs("write", &[msh, scratch.path("")]).is_some() {
        let names = "packed.xdmf plain.h5 inline.xdmf text.mesh binary.meshb dolfin.xml tetgen.ele abaqus.inp vtk.exo meshio.med text.cas binary.cas";
        names.split(' ').for_each(|name| assert_imports_as_the_original(&scratch, name));
        std::fs::remove_file(scratch.path("plain.xdmf")).unwrap();
        scratch.run("mesh import plain.h5 -o again").assert_refused(&["plain.h5", "give the .xdmf"]);
    }
}

#[test]
fn carp_gets_a_unit_fiber_and_sheet_at_right_angles_for_each_element() {
    let scratch = Scratch::with_fibers();
    let text = std::fs::read_to_string(export(&scratch, "w/fibers -o carp --format carp")("fibers")).unwrap();
    assert_eq!(text.lines().count() as f64, 1.0 + result(&scratch.manifest("w/mesh"), "cells"));
    for line in text.lines().skip(1) {
        let row: Vec<f64> = line.split(' ').map(|word| word.parse().unwrap()).collect();
        let dot = |a: usize, b: usize| (0..3).map(|axis| row[a + axis] * row[b + axis]).sum::<f64>();
        assert!(
            [dot(0, 0) - 1.0, dot(3, 3) - 1.0, dot(0, 3)].iter().all(|error| error.abs() < 1e-9),
            "{line}"
        );
    }
    assert_eq!(std::fs::read_to_string(export(&scratch, "w/mesh -o bare.pts")("fibers")).unwrap(), text);
}

#[test]
fn in_a_wall_one_cell_thick_the_fibers_of_cells_lie_between_those_of_its_sides() {
    let scratch = Scratch::new();
    scratch.run("mesh ideal slab --size 3 -o mesh").manifest();
    scratch.run("fibers mesh -o fibers").manifest();
    let text = std::fs::read_to_string(export(&scratch, "fibers -o slab.pts")("fibers")).unwrap();
    // The helix turns from 60 to -60 degrees about x, and a centroid is at least a quarter of the way in.
    let along_x =
        text.lines().skip(1).map(|line| line.split(' ').next().unwrap().parse::<f64>().unwrap().abs());
    assert!(along_x.fold(1.0, f64::min) > 30.1f64.to_radians().cos());
}

#[test]
fn vtk_reads_the_legacy_file_and_the_files_for_svmultiphysics() {
    let scratch = Scratch::with_fibers();
    let legacy = export(&scratch, "w/fibers -o h.vtk");
    let sv = export(&scratch, "w/fibers -o sv --format svmultiphysics");
    let Some(found) = other_programs("vtk", &[legacy("mesh"), sv("mesh"), sv("fibers"), sv("base_surface")])
    else {
        return;
    };
    let mesh = &scratch.manifest("w/mesh");
    let [cells, volume, base] =
        ["cells", "wall_volume_ml", "patches.base.faces"].map(|key| result(mesh, key));
    for (file, array) in found.iter().zip(["cell_fiber", "ModelRegionID", "FIB_DIR"]) {
        assert!(
            (file["volume_ml"].as_f64().unwrap() - volume).abs() < 1e-9 && file["tetrahedra"] == cells as u64
        );
        assert!(file["cell_arrays"].as_array().unwrap().contains(&json!(array)), "{file}");
    }
    assert_eq!(found[3]["faces_of_their_elements"], base as u64);
}

#[test]
fn mistakes_are_refused_and_change_nothing() {
    let scratch = Scratch::with_fibers();
    let before = scratch.contents("w");
    for (arguments, words) in [
        ("w/fibers -o w/mesh --format vtu", "is an input"),
        ("w/mesh -o w/h.stl", "names no format"),
        ("w/mesh -o w/h.msh --format carp", "contradicts"),
        ("w/mesh -o w/h --format ansys", "no format `ansys`"),
        ("-o w/h.msh", "nothing to export"),
    ] {
        scratch.run(&format!("mesh export {arguments}")).assert_refused(&[words]);
    }
    assert!(scratch.contents("w") == before);
    scratch.write("w/mesh/surface.vtu", "");
    scratch.run("mesh export w/fibers -o h.msh").assert_refused(&["surface.vtu has changed"]);
}
