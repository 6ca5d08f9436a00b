//! Runs the five stages one by one, and prints the ejection fraction.
//!
//!     cargo run --release --example heartbeat -- DIR [MESH...]

use std::path::PathBuf;

use myobeat::{Progress, Request, Stage, Upstream};

struct Notes;

impl Progress for Notes {
    fn note(&self, text: &str) {
        eprintln!("{text}");
    }

    fn warn(&self, text: &str) {
        eprintln!("warning: {text}");
    }
}

fn main() -> myobeat::Result<()> {
    let mut arguments = std::env::args_os().skip(1).map(PathBuf::from);
    let study = arguments.next().unwrap_or_else(|| "out".into());

    let mut request = Request::new(study.join("mesh"));
    request.sources = arguments.collect();
    // A setting for a later stage travels there in the manifests.
    request.overrides.set("circulation.lv.end_diastolic_pressure_mmhg", "12");
    let mut finished = myobeat::run_stage(Stage::Mesh, None, &request, &Notes)?;

    for stage in [Stage::Fibers, Stage::Prestress, Stage::Beat, Stage::Export] {
        let upstream = Upstream::Path(finished.dir);
        let request = Request::new(study.join(stage.name()));
        finished = myobeat::run_stage(stage, Some(&upstream), &request, &Notes)?;
    }
    println!("ejection fraction: {} %", finished.manifest.results["cavities"]["lv"]["ef_percent"]);
    Ok(())
}
