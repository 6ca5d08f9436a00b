//! Pressures and volumes over time, as CSV.

use std::io::Write;

use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML};
use crate::mesh::Chamber;
use crate::models::circulation::Phase;
use crate::simulation::record::{CavitySample, Sample};

pub fn trace(samples: &[Sample], chamber: Chamber) -> impl Iterator<Item = (f64, CavitySample)> {
    samples.iter().filter_map(move |sample| {
        Some((sample.time_ms, *sample.cavities.iter().find(|cavity| cavity.chamber == chamber)?))
    })
}

/// Every column is a number, so that any numerical tool reads the table as it is.
pub fn write_csv(samples: &[Sample], sink: impl Write) -> std::io::Result<()> {
    let mut table = csv::Writer::from_writer(sink);
    let first = samples.first().map_or(&[][..], |first| &first.cavities);
    let keys = first.iter().map(|cavity| cavity.chamber.key());
    let mut headings = vec!["time_ms".to_owned()];
    headings.extend(keys.flat_map(|key| [format!("{key}_pressure_mmhg"), format!("{key}_volume_ml")]));
    headings.push("wall_volume_ml".to_owned());
    let keys = || ventricles(first).map(|cavity| cavity.chamber.key());
    headings.extend(keys().map(|key| format!("{key}_phase")));
    let has_flows = ventricles(first).any(|cavity| cavity.blood.is_some());
    let around = ["arterial_pressure_mmhg", "atrial_pressure_mmhg", "inflow_ml_per_s", "outflow_ml_per_s"];
    headings.extend(keys().filter(|_| has_flows).flat_map(|key| around.map(|name| format!("{key}_{name}"))));
    table.write_record(headings)?;

    for Sample { time_ms, cavities, wall_volume_mm3, .. } in samples {
        let mut row = vec![*time_ms];
        row.extend(
            cavities
                .iter()
                .flat_map(|state| [state.pressure_kpa / KPA_PER_MMHG, state.volume_mm3 / MM3_PER_ML]),
        );
        row.push(wall_volume_mm3 / MM3_PER_ML);
        let phases = ventricles(cavities).map(|state| phase_number(state.phase).to_string());
        let around = ventricles(cavities).filter_map(|state| state.blood).flat_map(|blood| {
            [
                blood.arterial_kpa / KPA_PER_MMHG,
                blood.atrial_kpa / KPA_PER_MMHG,
                blood.inflow_ml_per_s,
                blood.outflow_ml_per_s,
            ]
        });
        let number = |value: f64| format!("{value:.6}");
        table.write_record(row.into_iter().map(number).chain(phases).chain(around.map(number)))?;
    }
    table.flush()
}

/// Phases and flows belong to the valves of a ventricle, so an atrium has no columns for them.
fn ventricles(cavities: &[CavitySample]) -> impl Iterator<Item = &CavitySample> {
    cavities.iter().filter(|cavity| cavity.chamber.is_ventricle())
}

fn phase_number(phase: Phase) -> u8 {
    match phase {
        Phase::Prescribed => 0,
        Phase::Contraction => 1,
        Phase::Ejection => 2,
        Phase::Relaxation => 3,
        Phase::Filling => 4,
    }
}
