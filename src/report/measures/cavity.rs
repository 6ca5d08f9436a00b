//! The figures of one ventricle's pressure-volume loop.

use serde::Serialize;

use super::SAME_MS;
use super::flows::Flows;
use super::pressure::{self, Timed};
use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML, MS_PER_S};
use crate::mesh::Chamber;
use crate::models::circulation::Phase;
use crate::report::table::trace;
use crate::simulation::record::{CavitySample, Sample};

/// The model has no contact, which a cavity needs beyond about this ejection fraction.
const OBLITERATED_PERCENT: f64 = 90.0;

/// A ventricle's figures. Times count from the start of the beat.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct CavityMeasures {
    pub edv_ml: f64,
    pub esv_ml: f64,
    pub stroke_volume_ml: f64,
    pub ef_percent: f64,
    pub peak_pressure_mmhg: f64,
    /// The pressure when the ventricle is fullest.
    pub end_diastolic_pressure_mmhg: f64,
    pub end_systolic_pressure_mmhg: f64,
    /// The area of the loop, once filling has begun.
    pub stroke_work_mj: Option<f64>,
    /// The steepest rise, which is often at the instant when the outflow valve opens.
    pub peak_dp_dt_mmhg_per_s: Option<f64>,
    /// The steepest fall, which is negative, once filling has begun.
    pub least_dp_dt_mmhg_per_s: Option<f64>,
    /// The time constant of isovolumic relaxation.
    pub tau_ms: Option<f64>,
    pub peak_outflow_ml_per_s: Option<f64>,
    pub ejection_time_ms: Option<f64>,
    pub ejection_start_ms: Option<f64>,
    pub ejection_end_ms: Option<f64>,
    pub filling_start_ms: Option<f64>,
    /// The end of ejection or, without one, the time of the least volume.
    pub end_systole_ms: f64,
    /// The widest range of the volume while both valves were shut.
    pub isovolumic_drift_percent: Option<f64>,
    /// The time from the onset of the pressure's rise behind shut valves to the start of ejection.
    pub isovolumic_contraction_ms: Option<f64>,
    /// The time from the end of ejection to the start of filling.
    pub isovolumic_relaxation_ms: Option<f64>,
    /// When forward flow through the inflow valve ends, if ejection follows.
    #[serde(skip)]
    inflow_end_ms: Option<f64>,
    #[serde(flatten)]
    pub flows: Option<Flows>,
}

impl CavityMeasures {
    pub fn of(beat: &[Sample], ventricle: Chamber) -> Option<Self> {
        let trace: Vec<_> = trace(beat, ventricle).collect();
        let &(start_ms, diastole) = trace.first()?;
        let &(least_ms, least) = trace.iter().min_by(|a, b| a.1.volume_mm3.total_cmp(&b.1.volume_mm3))?;
        let peak_kpa = trace.iter().map(|(_, state)| state.pressure_kpa).reduce(f64::max)?;

        // The first sample ends the beat before this one.
        let states = || trace[1..].iter().map(|(_, state)| state);
        let began = |state: &CavitySample| (state.phase_start_ms - start_ms).max(0.0);
        // A strong atrium can open the outflow valve for a moment before the ventricle does.
        let phases: Vec<_> = trace[1..].chunk_by(|a, b| a.1.phase == b.1.phase).collect();
        let ejections = (0..phases.len()).rev().filter(|&index| phases[index][0].1.phase == Phase::Ejection);
        let main = ejections.max_by_key(|&index| phases[index].len());
        let ejecting = || phases[main.unwrap_or(phases.len())..].iter().map(|phase| &phase[0].1);
        let before = main.and_then(|index| index.checked_sub(1)).map(|index| &phases[index][0].1);
        let ejection_start_ms = ejecting().next().map(began);
        let ejection_end_ms = ejecting().find(|state| state.phase != Phase::Ejection).map(began);
        let filling = ejecting()
            .chain(states().filter(|_| main.is_none()))
            .find(|state| state.phase == Phase::Filling && state.phase_start_ms > start_ms);
        // With an atrium, the ventricle goes on filling until it begins to contract.
        let until_least =
            trace.iter().take_while(|(time_ms, state)| *time_ms <= least_ms && state.blood.is_some());
        // Behind a shut valve only the solver's tolerance changes the volume, while the pressure rises.
        let filling_on = until_least.filter(|(_, state)| state.phase == Phase::Filling);
        let fullest =
            filling_on.fold(
                diastole,
                |fullest, &(_, state)| {
                    if state.volume_mm3 > fullest.volume_mm3 { state } else { fullest }
                },
            );
        let flows = Flows::of(&trace);

        let steps = trace.iter().zip(trace.iter().cycle().skip(1));
        let work_uj: f64 = steps
            .map(|((_, a), (_, b))| (a.pressure_kpa + b.pressure_kpa) / 2.0 * (a.volume_mm3 - b.volume_mm3))
            .sum();
        let at_opening = main.filter(|_| before.is_some_and(|state| state.phase == Phase::Contraction));
        let rises = pressure::rates(&trace).chain(
            at_opening.and_then(|index| pressure::rise_at_opening(phases[index - 1], phases[index][0])),
        );
        let in_mmhg_per_s = |rate: f64| MS_PER_S * rate / KPA_PER_MMHG;

        let inflow_end_ms = before.filter(|state| state.phase == Phase::Contraction).map(began);
        // The ventricle may wait for the wave behind shut valves, and that is no contraction.
        let contraction_ms = |(shut_ms, opening_ms): (f64, f64)| {
            let onset_ms = pressure::onset_ms(&trace, fullest.pressure_kpa, start_ms + opening_ms);
            opening_ms - onset_ms.map_or(shut_ms, |onset_ms| shut_ms.max(onset_ms - start_ms))
        };
        let after_ejection = main.and_then(|index| phases.get(index + 1));
        let relaxation =
            after_ejection.filter(|phase| phase[0].1.phase == Phase::Relaxation && filling.is_some());
        let end_systole_ms = ejection_end_ms.unwrap_or(least_ms - start_ms);
        let end_systolic_kpa = pressure::at(&trace, start_ms + end_systole_ms)?;

        let (edv_ml, esv_ml) = (fullest.volume_mm3 / MM3_PER_ML, least.volume_mm3 / MM3_PER_ML);
        Some(Self {
            edv_ml,
            esv_ml,
            stroke_volume_ml: edv_ml - esv_ml,
            ef_percent: 100.0 * (1.0 - esv_ml / edv_ml),
            peak_pressure_mmhg: peak_kpa / KPA_PER_MMHG,
            end_diastolic_pressure_mmhg: fullest.pressure_kpa / KPA_PER_MMHG,
            end_systolic_pressure_mmhg: end_systolic_kpa / KPA_PER_MMHG,
            stroke_work_mj: filling.map(|_| 1e-3 * work_uj),
            peak_dp_dt_mmhg_per_s: rises.reduce(f64::max).map(in_mmhg_per_s),
            least_dp_dt_mmhg_per_s: filling.and(pressure::rates(&trace).reduce(f64::min)).map(in_mmhg_per_s),
            tau_ms: relaxation.and_then(|phase| pressure::tau_ms(phase, fullest.pressure_kpa)),
            peak_outflow_ml_per_s: peak_outflow_ml_per_s(&trace),
            ejection_time_ms: ejection_start_ms.zip(ejection_end_ms).map(|(start, end)| end - start),
            ejection_start_ms,
            ejection_end_ms,
            filling_start_ms: filling.map(began),
            end_systole_ms,
            isovolumic_drift_percent: isovolumic_drift_percent(&trace).filter(|_| flows.is_none()),
            isovolumic_contraction_ms: inflow_end_ms.zip(ejection_start_ms).map(contraction_ms),
            inflow_end_ms,
            isovolumic_relaxation_ms: filling
                .zip(ejection_end_ms)
                .map(|(filling, start)| began(filling) - start),
            flows,
        })
    }

    /// When the inflow valve shuts.
    pub fn closing_ms(&self) -> Option<f64> {
        self.inflow_end_ms.or(self.has_valves().then_some(0.0))
    }

    /// Whether valves set the pressure, which is otherwise prescribed.
    pub fn has_valves(&self) -> bool {
        self.isovolumic_drift_percent.or(self.ejection_start_ms).is_some() || self.flows.is_some()
    }

    pub(super) fn warning(&self, ventricle: Chamber) -> Option<String> {
        let name = ventricle.name();
        let peak = self.peak_pressure_mmhg;
        match (self.ejection_start_ms, self.ejection_end_ms) {
            (None, _) if self.has_valves() => Some(format!(
                "the {name} did not eject: its pressure reached only {peak:.0} mmHg; check that the wave activates it, \
                     and that its contraction can overcome the arterial pressure"
            )),
            (Some(_), None) => Some(format!(
                "the {name} was still ejecting at the end, so its ejection fraction is too low; raise beat.duration_ms"
            )),
            _ if self.ef_percent > OBLITERATED_PERCENT => Some(format!(
                "the {name} ejects {:.0} % of its volume, so its walls meet and may pass through each other; check that the \
                 mesh has all of that cavity, or weaken its contraction under activation",
                self.ef_percent
            )),
            _ => None,
        }
    }
}

/// Without a valve that carries a flow, the outflow is the fall of the volume over a step.
fn peak_outflow_ml_per_s(trace: &[Timed]) -> Option<f64> {
    let outflow = |pair: &[Timed]| {
        let [(before_ms, before), (after_ms, after)] = [pair[0], pair[1]];
        let emptying =
            (before.volume_mm3 - after.volume_mm3) / MM3_PER_ML * MS_PER_S / (after_ms - before_ms);
        after.blood.map_or(emptying, |blood| blood.outflow_ml_per_s)
    };
    trace.windows(2).filter(|pair| pair[1].1.phase == Phase::Ejection).map(outflow).reduce(f64::max)
}

fn isovolumic_drift_percent(trace: &[Timed]) -> Option<f64> {
    let phases =
        trace[1..].chunk_by(|(_, a), (_, b)| (a.phase, a.phase_start_ms) == (b.phase, b.phase_start_ms));
    let shut = phases.filter(|phase| matches!(phase[0].1.phase, Phase::Contraction | Phase::Relaxation));
    let drift = |phase: &[Timed]| {
        // A sample taken just as the valve shut is labelled with the phase before.
        let closing = trace.iter().find(|(time_ms, _)| (time_ms - phase[0].1.phase_start_ms).abs() < SAME_MS);
        let volumes = || phase.iter().chain(closing).map(|(_, state)| state.volume_mm3);
        100.0 * (1.0 - volumes().fold(f64::INFINITY, f64::min) / volumes().fold(0.0, f64::max))
    };
    shut.map(drift).reduce(f64::max)
}
