//! Files of other programs that are easily misread, with their right values.

use crate::support::{Outcome, Scratch, assert_near, is_installed, result, shared};

fn on_file(scratch: &Scratch, line: &str, name: &str) -> Option<Outcome> {
    Some(scratch.run_with(line, &[&shared(&format!("faults/files/{name}"))?]))
}

#[test]
fn meshes_have_the_cells_regions_and_places_that_their_files_state() {
    let scratch = Scratch::new();
    for (flags, name, figures) in [
        ("", "nested-groups-41.msh", &[("regions.1.cells", 629.0), ("regions.2.cells", 284.0)][..]),
        ("--region MYOCARDIUM", "nested-groups-41.msh", &[("cells", 913.0)]),
        ("--tag base=10", "face-tags.msh", &[("cells", 825.0)]),
        ("", "abq_gen.inp", &[("regions.2.cells", 167.0)]),
        ("", "abq_combine.inp", &[("cells", 825.0)]),
        ("", "abq_unused_part.inp", &[("cells", 825.0)]),
        ("", "meshtool.vtk", &[("cells", 825.0)]),
        ("", "gmsh48-order2.mesh", &[("cells", 825.0)]),
        ("", "h_lzf.xdmf", &[("cells", 825.0)]),
    ] {
        let Some(outcome) = on_file(&scratch, &format!("mesh import {flags} -o m"), name) else { return };
        for (key, expected) in figures {
            let found = outcome.manifest()["results"]
                .pointer(&format!("/{}", key.replace('.', "/")))
                .and_then(|it| it.as_f64());
            assert_eq!(found, Some(*expected), "{key} of {name}");
        }
    }
    on_file(&scratch, "mesh import -o m", "abq_system.inp").unwrap().manifest();
    assert_near(&scratch.run("fibers m -o f").manifest(), "base_centre_mm.0", 100.0, 0.5);
    on_file(&scratch, "mesh import -o m", "sibling/heart.vtkhdf").unwrap().assert_refused(&["VTKHDF"]);
}

#[test]
fn an_image_keeps_its_handedness_or_warns() {
    let scratch = Scratch::new();
    if shared("faults").is_none() || !is_installed("gmsh") {
        return;
    }
    let imported = |flags: &str, name| {
        on_file(&scratch, &format!("mesh import --size 12 {flags} -o m"), name).unwrap().manifest()
    };
    assert_eq!(imported("", "las.nrrd")["files"]["mesh"], imported("", "ras.nrrd")["files"]["mesh"]);
    assert_eq!(imported("", "pair.img.gz")["files"]["mesh"], imported("", "pair.hdr.gz")["files"]["mesh"]);
    for name in ["sform-qform-conflict.nii.gz", "no-orientation.nii.gz"] {
        assert!(imported("", name)["warnings"].to_string().contains("mesh.mirror"));
    }
    assert!(
        !imported("--set mesh.mirror=true", "no-orientation.nii.gz")["warnings"]
            .to_string()
            .contains("mirror")
    );
}

#[test]
fn cells_that_say_the_same_in_other_words_have_one_action_potential() {
    let scratch = Scratch::new();
    let apd = |name: &str| {
        Some(result(&on_file(&scratch, "cell", &format!("{name}.cellml"))?.manifest(), "apd90_ms"))
    };
    let Some(base) = apd("base") else { return };
    for name in ["celsius", "root3", "nan", "factorial", "tesla", "swap"] {
        assert!((apd(name).unwrap() - base).abs() < 0.1, "{name}");
    }
}

#[test]
fn a_table_or_a_case_that_cannot_be_trusted_is_refused_with_the_cause() {
    let scratch = Scratch::with_coarse_prestress();
    let load = "load w/fibers -o l --set load.file=loads.csv";
    for (table, words) in [
        ("time_ms;lv_pressure_pa\n0;0\n100;666,5\n200;1.333\n", ["line 4", "ambiguous"]),
        ("time_ms,lv_pressure_mmhg\n0,0\n100,12,5\n", ["line 3", "`5` has no heading"]),
    ] {
        scratch.write("loads.csv", table);
        scratch.run(load).assert_refused(&words);
    }
    scratch.write("loads.csv", "Time,LV pressure\ns,mm Hg\n0,0\n0.1,5 mmHg\n");
    scratch.run(load).manifest();
    scratch.write("case.json", "// my patient\n{}");
    scratch.run("init --case case.json").assert_refused(&["line 1", "comment"]);
    assert!(scratch.run("init --set export.title=007").stdout.contains("title = \"007\""));
}

#[test]
fn clinical_volumes_give_an_ejection_fraction_and_are_compared_with_the_mesh() {
    let scratch = Scratch::with_coarse_prestress();
    scratch.write("patient.csv", "EDV,ESV,Age\nmL,mL,\n200,90,61\n");
    let fit = scratch.run("calibrate w/prestress -o fit --targets patient.csv --set beat.duration_ms=300 --set beat.dt_ms=4").manifest();
    assert_near(&fit, "targets.0.value", 55.0, 1.0);
    let warnings = fit["warnings"].to_string();
    assert!(warnings.contains("lv.edv_ml = 200") && warnings.contains("Age"), "{warnings}");
}
