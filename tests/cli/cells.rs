//! Cell models: alone, from CellML files, and in a beat.

use std::fs;

use serde_json::Value;

use crate::support::{Scratch, assert_near, file, numbers_under, result, shared};
use crate::vtk;

/// Aliev and Panfilov's cell with a constant recovery rate, in seconds and volts. It has no stimulus, and only its unit
/// tells which state is the potential.
const CELLML: &str = r#"<model xmlns="http://www.cellml.org/cellml/2.0#" name="toy"><component name="cell">
<variable name="t" units="second"/><variable name="r" units="dimensionless" initial_value="0"/>
<variable name="phi" units="volt" initial_value="-0.08"/><variable name="x" units="dimensionless"/>
<math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><eq/><ci>x</ci><apply><divide/><apply><plus/><ci>phi</ci><cn>0.08</cn></apply><cn>0.1</cn></apply></apply>
<apply><eq/><apply><diff/><bvar><ci>t</ci></bvar><ci>r</ci></apply>
  <apply><times/><cn>4</cn><apply><minus/><apply><times/><cn>3</cn><ci>x</ci></apply><ci>r</ci></apply></apply></apply>
<apply><eq/><apply><diff/><bvar><ci>t</ci></bvar><ci>phi</ci></apply>
  <apply><times/><cn>-100</cn><ci>x</ci><apply><plus/><ci>r</ci>
    <apply><times/><cn>8</cn><apply><minus/><ci>x</ci><cn>0.15</cn></apply><apply><minus/><ci>x</ci><cn>1</cn></apply></apply>
  </apply></apply></apply>
</math></component></model>"#;

#[test]
fn a_single_cell_has_the_published_action_potential() {
    let scratch = Scratch::new();
    for (model, figures) in
        [("bueno-orovio", [-84.0, 41.44, 272.91]), ("ten_tusscher_2006_M", [-85.44, 34.93, 354.77])]
    {
        let cell = scratch.run(&format!("cell {model}")).manifest();
        for ((key, tolerance), expected) in
            [("rest_mv", 0.01), ("peak_mv", 0.05), ("apd90_ms", 0.1)].into_iter().zip(figures)
        {
            assert_near(&cell, key, expected, tolerance);
        }
    }
    scratch.run("cell hodgkin").assert_refused(&["hodgkin", "bueno-orovio-endo"]);
    scratch.run("cell luo-rudy --period 100").assert_refused(&["repolarise", "--period"]);
}

#[test]
fn a_paced_cell_has_a_restitution_curve_and_a_state_that_tissue_starts_from() {
    let scratch = Scratch::with_coarse_prestress();
    let cell = scratch.run("cell luo-rudy --period 500 --steady --restitution -o cell").manifest();
    let again = scratch.run("cell luo-rudy --period 500 --beats 60").manifest();
    assert!(result(&cell, "beats") < 60.0);
    assert_near(&cell, "apd90_ms", result(&again, "apd90_ms"), 0.05);
    let curve: Vec<[f64; 2]> = serde_json::from_value(cell["results"]["restitution_ms"].clone()).unwrap();
    assert!(
        curve.len() > 10
            && curve.is_sorted_by_key(|point| point[1])
            && curve[0][1] < 0.7 * curve[curve.len() - 1][1],
        "{curve:?}"
    );
    let potentials = numbers_under("potential_mv", &scratch.path("cell/trace.csv"));
    assert_near(&cell, "rest_mv", potentials[100], 1e-3);

    let line = "beat w/prestress -o b --set beat.duration_ms=2 --set ep.cell_state=cell/state.json";
    scratch.run(line).assert_refused(&["state.json", "state `u`"]);
    scratch.run(&format!("{line} --set ep.cell=luo-rudy")).manifest();
    scratch.run("export b -o e").manifest();
    if let Some(grids) = vtk::read(&[], &[scratch.path("e/frames/heart_0000.vtu")]) {
        assert!(
            (grids[0]["point_arrays"]["potential"]["max"].as_f64().unwrap() - potentials[5000]).abs() < 1e-3
        );
    }
}

#[test]
fn a_cellml_file_drives_a_beat_and_counts_by_its_bytes() {
    let scratch = Scratch::new();
    scratch.write("models/toy.cellml", CELLML);
    let cell = scratch.run("cell models/toy.cellml").manifest();
    assert_near(&cell, "rest_mv", -80.0, 1e-9);
    assert_near(&cell, "peak_mv", 19.0, 1.0);

    scratch.write("models/case.toml", "ep.cell = 'toy.cellml'\nbeat.duration_ms = 150");
    let line = "run --size 10 -o w --case models/case.toml";
    scratch.run(line).assert_refused(&["calcium", "nash-panfilov"]);
    assert!(!scratch.path("w").exists());
    let line = format!("{line} --set activation.model=nash-panfilov");
    let first = scratch.run(&line).manifest();
    assert!(
        result(&first, "cavities.lv.peak_pressure_mmhg") > 30.0
            && result(&first, "total_activation_ms") < 150.0
    );
    scratch.write("models/toy.cellml", CELLML.replace("<cn>4</cn>", "<cn>6</cn>"));
    assert_ne!(scratch.run(&line).manifest()["files"]["pv_table"], first["files"]["pv_table"]);
    fs::remove_dir_all(scratch.path("models")).unwrap();
    scratch.run("export w/beat -o again").manifest();

    scratch.write("numb.cellml", CELLML.replace("<cn>0.15</cn>", "<cn>0.9</cn>"));
    assert!(scratch.run("cell numb.cellml").stderr.contains("does not excite"));
    scratch.write("mute.cellml", CELLML.replace("volt", "dimensionless"));
    scratch.run("cell mute.cellml").assert_refused(&[
        "mute.cellml",
        "membrane potential",
        "membrane_voltage",
    ]);
}

#[test]
fn a_detailed_cell_beats_alike_from_its_file_and_built_in() {
    let Some(model) = shared("cells/cellml/ten_tusscher_model_2006_epi.cellml") else { return };
    let scratch = Scratch::with_coarse_prestress();
    let [read, built_in] = [&model, "ten-tusscher"].map(|cell| {
        scratch
            .run_with("beat w/prestress -o b --set beat.duration_ms=200 --set", &[&format!("ep.cell={cell}")])
            .manifest()
    });
    assert!(result(&read, "cavities.lv.ef_percent") > 30.0);
    for key in ["cavities.lv.ef_percent", "total_activation_ms"] {
        assert_near(&read, key, result(&built_in, key), 0.05);
    }
}

#[test]
fn a_detailed_cell_conducts_alike_in_every_scheme() {
    let scratch = Scratch::new();
    let line = "run --shape slab --size 1 --set mesh.slab_mm=[6,2,2] --set ep.cell=ten-tusscher --set beat.duration_ms=12 -o w \
                --set ep.stimuli=[{centre_mm=[0,0,0],box_mm=[3,9,9]}] --set activation.model=land --scheme";
    let times = ["monolithic", "implicit-split", "semi-implicit-split", "segregated", "iterated"]
        .map(|scheme| result(&scratch.run(&format!("{line} {scheme}")).manifest(), "total_activation_ms"));
    assert!(times.iter().all(|time| (time / times[0] - 1.0).abs() < 0.1), "{times:?}");
}

#[test]
fn cells_differ_by_depth() {
    let scratch = Scratch::new();
    let line = "run --shape slab --size 3 --set mesh.slab_mm=[3,3,30] --set activation.alpha=0 --set beat.duration_ms=330 -o w \
                --set beat.frame_interval_ms=330 --set ep.stimuli=[{centre_mm=[0,0,0],box_mm=[99,99,99]}] --set";
    let export =
        scratch.run(&format!("{line} ep.zones=[{{cell='bueno-orovio-m',depth=[0,0.5]}}]")).manifest();
    let frame = file(&export, "frames/heart_0001.vtu");
    if let Some(grids) = vtk::read(&["--values"], &[frame]) {
        let potentials = grids[0]["point_arrays"]["potential"]["values"].as_array().unwrap();
        let [inner, outer] =
            [potentials.first(), potentials.last()].map(|value| value.and_then(Value::as_f64).unwrap());
        assert!(inner > -30.0 && outer < -70.0, "{inner}, {outer}");
    }
}

#[test]
fn the_atrial_cell_is_that_of_its_cellml_file() {
    let Some(model) = shared("cells/cellml/courtemanche_ramirez_nattel_1998.cellml") else { return };
    let scratch = Scratch::new();
    let [read, built_in] = [&model, "courtemanche"].map(|cell| scratch.run_with("cell", &[cell]).manifest());
    for key in ["rest_mv", "peak_mv", "apd90_ms", "peak_calcium_um"] {
        assert_near(&built_in, key, result(&read, key), 1e-6);
    }
}
