//! What the pipeline writes, read by other programs.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::support::{Scratch, file, result};
use crate::vtk;

const COARSE_RUN: &str = "run -o w --size 10";
const VTK_TRIANGLE: u8 = 5;
const VTK_TETRA: u8 = 10;
const FRAME_SCALARS: [&str; 8] = [
    "potential",
    "calcium",
    "activation",
    "activation_time",
    "fiber_strain",
    "jacobian",
    "fiber_stress",
    "sheet_stress",
];

/// The times and files that the series lists.
fn series(export: &Value) -> (Vec<f64>, Vec<PathBuf>) {
    let path = file(export, "series");
    let text = fs::read_to_string(&path).unwrap();
    let document = roxmltree::Document::parse(&text).unwrap();
    let frame = |node: roxmltree::Node| {
        Some((
            node.attribute("timestep")?.parse::<f64>().unwrap(),
            path.parent()?.join(node.attribute("file")?),
        ))
    };
    document.descendants().filter_map(frame).unzip()
}

#[test]
fn real_vtk_reads_every_vtk_file_of_the_pipeline() {
    let scratch = Scratch::new();
    let export = scratch.run(COARSE_RUN).manifest();
    let is_vtu = |path: &PathBuf| path.extension().is_some_and(|extension| extension == "vtu");
    let files: Vec<_> =
        scratch.contents("w").into_keys().filter(is_vtu).map(|path| path.canonicalize().unwrap()).collect();
    let Some(grids) = vtk::read(&[], &files) else { return };
    let grids: BTreeMap<_, _> = files.into_iter().zip(grids).collect();
    let grid_of = |stage: &str, role: &str| {
        let name = scratch.manifest(stage)["files"][role]["path"].as_str().unwrap().to_owned();
        &grids[&scratch.path(stage).join(name).canonicalize().unwrap()]
    };

    let counts = &scratch.manifest("w/mesh")["results"];
    let mesh = grid_of("w/mesh", "mesh");
    assert_eq!((&mesh["points"]["items"], &mesh["cells"]), (&counts["vertices"], &counts["cells"]));
    let surface = grid_of("w/mesh", "surface");
    assert_eq!(surface["cell_types"], json!([VTK_TRIANGLE]));
    assert_eq!(surface["cell_arrays"]["patch"]["items"], surface["cells"]);

    let assert_fields = |grid: &Value, vectors: &[&str], scalars: &[&str]| {
        assert_eq!((&grid["points"], &grid["cells"]), (&mesh["points"], &mesh["cells"]));
        assert_eq!(grid["cell_types"], json!([VTK_TETRA]));
        for (name, components) in
            vectors.iter().map(|name| (name, 3)).chain(scalars.iter().map(|name| (name, 1)))
        {
            let array = &grid["point_arrays"][name];
            assert_eq!(
                (&array["items"], &array["components"]),
                (&counts["vertices"], &json!(components)),
                "{name}"
            );
        }
    };
    assert_fields(
        grid_of("w/fibers", "fibers"),
        &["fiber", "sheet", "normal"],
        &["transmural", "apicobasal"],
    );
    let (times, frames) = series(&export);
    assert_eq!(times, (0..=80).map(|frame| 10.0 * f64::from(frame)).collect::<Vec<_>>());
    frames.iter().for_each(|frame| assert_fields(&grids[frame], &["displacement", "fiber"], &FRAME_SCALARS));

    let systole = |name: &str, bound: &str| grids[&frames[18]]["point_arrays"][name][bound].as_f64().unwrap();
    assert!(systole("displacement", "max") > 2.0 && systole("activation", "max") < 0.0);
    assert!(systole("potential", "max") > 0.0 && systole("activation_time", "min") >= 0.0);
}

#[test]
fn the_table_loop_and_report_show_the_figures_of_the_beat() {
    let scratch = Scratch::new();
    let export = scratch.run(COARSE_RUN).manifest();
    let figure = |key: &str| result(&scratch.manifest("w/beat"), &format!("cavities.lv.{key}"));

    let mut table = csv::Reader::from_path(file(&export, "pv_table")).unwrap();
    let rows: Vec<BTreeMap<String, f64>> = table.deserialize().map(Result::unwrap).collect();
    let column = |name: &'static str| rows.iter().map(move |row| row[name]);
    assert!(column("time_ms").is_sorted_by(|a, b| a < b));
    assert!((rows[0]["lv_volume_ml"] - figure("edv_ml")).abs() < 1e-5);
    assert!((column("lv_volume_ml").fold(f64::INFINITY, f64::min) - figure("esv_ml")).abs() < 1e-5);
    assert!((column("lv_pressure_mmhg").fold(0.0, f64::max) - figure("peak_pressure_mmhg")).abs() < 1e-5);

    let picture = fs::read_to_string(file(&export, "pv_loop")).unwrap();
    let picture = roxmltree::Document::parse(&picture).unwrap();
    let opening = format!("{:.0} ms", figure("ejection_start_ms"));
    assert!(picture.descendants().any(|node| node.text() == Some(&opening)));

    let page = fs::read_to_string(file(&export, "report")).unwrap();
    assert!(page.contains(&format!(">{:.1}<br/>", figure("ef_percent"))) && page.contains("reload_error_mm"));
    assert!(["src=", "href=", "url("].iter().all(|reference| !page.contains(reference)));
}

#[test]
fn the_stride_thins_the_series_and_the_title_heads_the_report() {
    let scratch = Scratch::new();
    scratch.run(&format!("{COARSE_RUN} --set beat.duration_ms=40")).manifest();
    let export =
        scratch.run("export w/beat -o thin --set export.frame_stride=3 --set export.title=A&B").manifest();
    assert_eq!(series(&export).0, [0.0, 30.0, 40.0]);
    assert!(fs::read_to_string(file(&export, "report")).unwrap().contains("<h1>A&amp;B</h1>"));
}
