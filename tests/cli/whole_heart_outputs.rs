//! What the fibers, the export and the other stages and tools make of a whole heart.

use std::fs;

use serde_json::Value;

use crate::support::{Scratch, assert_near, file, numbers_under, result};
use crate::vtk;

/// One beat in long steps, which is far from periodic but has every figure.
const QUICK: &str = "--set beat.beats=1 --set beat.dt_ms=8";

fn with_fibers() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("mesh ideal heart -o w/mesh").manifest();
    scratch.run("fibers w/mesh -o w/fibers").manifest();
    scratch
}

fn with_prestress() -> Scratch {
    let scratch = with_fibers();
    scratch.run("prestress w/fibers --preset human -o w/prestress").manifest();
    scratch
}

fn text(manifest: &Value, role: &str) -> String {
    fs::read_to_string(file(manifest, role)).unwrap()
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max)
}

#[test]
fn the_fibers_file_covers_the_atria_and_comes_back_as_the_rule_file() {
    let scratch = with_fibers();
    scratch.run("fibers w/mesh --set fibers.file=w/fibers/fibers.vtu -o again").manifest();
    scratch.run("fibers w/mesh --rule ellipsoid -o none").assert_refused(&["ellipsoid", "2 ventricles"]);
    let files = ["w/fibers/fibers.vtu", "again/fibers.vtu"].map(|name| scratch.path(name));
    let Some(grids) = vtk::read(&["--values"], &files) else { return };
    let [first, second] = [0, 1].map(|index| vtk::values(&grids[index], "fiber"));
    let cosine =
        |(first, second): (&[f64], &[f64])| (0..3).map(|axis| first[axis] * second[axis]).sum::<f64>();
    assert!(
        first.chunks(3).zip(second.chunks(3)).map(cosine).all(|cosine| (cosine.abs() - 1.0).abs() < 1e-6)
    );

    let [chambers, segments, node] =
        ["ventricle", "aha_segment", "sinus_node"].map(|name| vtk::values(&grids[0], name));
    assert!(chambers.iter().zip(&segments).all(|(&chamber, &segment)| chamber == 0.0 || segment == 0.0));
    assert!((1..=17).all(|segment| segments.contains(&f64::from(segment))));
    assert_eq!(chambers[node.iter().position(|&is_node| is_node == 1.0).unwrap()], 3.0);
    for name in ["la_ab", "ra_ab"] {
        assert!([-1.0, 2.0].iter().all(|value| vtk::values(&grids[0], name).contains(value)));
    }
}

#[test]
fn a_load_fills_the_atrium_that_it_names() {
    let scratch = with_fibers();
    scratch.write("loads.csv", "time_ms,LA pressure (mmHg)\n0,0\n100,1\n");
    let load = scratch.run("load w/fibers --set load.file=loads.csv --set load.steps=1 -o load").manifest();
    let growth = |chamber: &str| {
        let volumes = numbers_under(&format!("{chamber}_volume_ml"), &file(&load, "table"));
        volumes[1] / volumes[0] - 1.0
    };
    assert_near(&load, "cavities.la.pressure_mmhg", 1.0, 1e-9);
    assert!(
        growth("la") > 0.02
            && ["lv", "rv", "ra"].iter().all(|other| growth(other).abs() < growth("la") / 3.0)
    );
}

#[test]
fn what_a_whole_heart_cannot_do_is_refused_by_name() {
    let scratch = with_prestress();
    scratch.write("frame_0.csv", "x,y,z\n0,0,0\n");
    for (line, words) in [
        ("flow w/fibers --set flow.motion=frame_0.csv", ["flow stage", "whole heart"]),
        ("beat w/prestress --set beat.blood=flow", ["beat.blood = flow", "whole heart"]),
        ("prestress w/fibers --set beat.blood=flow", ["beat.blood = flow", "whole heart"]),
        ("calibrate w/prestress --motion frame_0.csv", ["calibrate.motion", "whole heart"]),
        ("calibrate w/prestress --target lv.ef_percent=50 --fit av-delay", ["av-delay", "no parameter"]),
    ] {
        scratch.run(&format!("{line} -o none")).assert_refused(&words);
    }
    let lone = Scratch::with_coarse_prestress();
    lone.run("calibrate w/prestress --target la.ef_percent=50 -o none")
        .assert_refused(&["la.ef_percent", "no atria"]);
}

#[test]
#[ignore = "slow"]
fn the_export_and_the_tools_show_four_chambers() {
    let scratch = with_prestress();
    let beat = scratch.run(&format!("beat w/prestress {QUICK} -o w/beat")).manifest();
    let export = scratch
        .run("export w/beat --set export.frame_stride=100 --set export.animation=true -o w/export")
        .manifest();
    let table = file(&export, "pv_table");
    for atrium in ["la", "ra"] {
        for (column, figure) in [("volume_ml", "max_volume_ml"), ("pressure_mmhg", "peak_pressure_mmhg")] {
            let values = numbers_under(&format!("{atrium}_{column}"), &table);
            assert_near(&beat, &format!("cavities.{atrium}.{figure}"), largest(&values), 1e-5);
        }
    }
    assert!(!text(&export, "pv_table").contains("la_phase"));
    assert!(
        text(&export, "pv_loop").contains("Right atrium")
            && text(&export, "wiggers").contains("Atrial volume")
    );
    assert!(text(&export, "ecg").contains("P wave"));
    let page = text(&export, "report");
    let emptying = format!("{:.1}", result(&beat, "cavities.la.ef_percent"));
    assert!(page.split("Emptying fraction").nth(1).unwrap()[..80].contains(&emptying));
    assert!(["Descent of the mitral ring", "PR interval"].iter().all(|label| page.contains(label)));

    // The atria fire at the beat's end, so any of their vertices would raise a segment's mean time.
    let eyes = text(&export, "bullseyes");
    let activation = eyes.split("Work index").nth(1).unwrap().split("Activation time").next().unwrap();
    let means = activation.split("Segment ").skip(1).map(|hint| hint.split([' ', '\'', '"']).nth(1).unwrap());
    let means = Vec::from_iter(means.map(|mean| mean.parse::<f64>().unwrap()));
    assert!(means.len() == 17 && largest(&means) < result(&beat, "ep.last_activation_ms"));

    assert!(scratch.run("compare w").stdout.contains("cavities.ra.ef_percent"));
    scratch.run("compare w -o both").assert_succeeded();
    assert!(fs::read_to_string(scratch.path("both/loops.svg")).unwrap().contains("Left atrium"));
    assert_eq!(serde_json::from_str::<Value>(&scratch.run("status w").stdout).unwrap()["up_to_date"], true);
    let Some(grids) = vtk::read(&[], &[scratch.path("w/export/frames/heart_0000.vtu")]) else { return };
    assert_eq!(grids[0]["cell_arrays"]["heart_part"]["items"], grids[0]["cells"]);
}

#[test]
#[ignore = "slow"]
fn a_fit_finds_the_qrs_complex_of_a_whole_heart() {
    let scratch = with_prestress();
    scratch
        .run("ep w/fibers --preset human --set beat.beats=1 --set beat.frame_interval_ms=400 -o ep")
        .manifest();
    scratch.run("export ep -o known").manifest();
    let fit = scratch.run("calibrate w/prestress --ecg known/ecg.csv -o fit").manifest();
    assert!(result(&fit, "misfit.ecg.correlation") > 0.9);
    assert_near(&fit, "predicted.qrs_ms.value", result(&scratch.manifest("ep"), "qrs_ms"), 15.0);
}
