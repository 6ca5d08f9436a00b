//! Times the monolithic and the segregated scheme side by side: `cargo bench --bench schemes`.
//!
//! Both take the first 0.1 s of the built-in ventricle's beat, with steps of 0.08 ms for the cells.

use myobeat::{Request, Silent, Stage, Upstream};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let mut upstream = None;
    for stage in [Stage::Mesh, Stage::Fibers, Stage::Prestress] {
        let request = Request::new(folder.path().join(stage.name()));
        upstream = Some(Upstream::Path(myobeat::run_stage(stage, upstream.as_ref(), &request, &Silent)?.dir));
    }
    println!("{:<12}{:>9}{:>9}{:>9}{:>12}{:>11}", "", "substeps", "wall s", "ratio", "last mL", "peak mmHg");
    let mut monolithic_s = None;
    for (scheme, substeps) in [("monolithic", 1), ("segregated", 16)] {
        let mut request = Request::new(folder.path().join(scheme));
        request.overrides.set("beat.scheme", scheme);
        request.overrides.set("ep.model", "monodomain");
        request.overrides.set("beat.duration_ms", "100");
        request.overrides.set("beat.substeps", &substeps.to_string());
        request.overrides.set("beat.dt_ms", &(0.08 * f64::from(substeps)).to_string());
        let beat = myobeat::run_stage(Stage::Beat, upstream.as_ref(), &request, &Silent)?.manifest;
        let seconds = beat.timing.wall_s;
        let left = &beat.results["cavities"]["lv"];
        let ratio = *monolithic_s.get_or_insert(seconds) / seconds;
        let [volume, peak] =
            ["esv_ml", "peak_pressure_mmhg"].map(|key| left[key].as_f64().unwrap_or(f64::NAN));
        println!("{scheme:<12}{substeps:>9}{seconds:>9.2}{ratio:>9.1}{volume:>12.3}{peak:>11.2}");
    }
    Ok(())
}
