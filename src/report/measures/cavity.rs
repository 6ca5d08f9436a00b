//! The figures of one ventricle's pressure-volume loop.

use serde::Serialize;

use super::SAME_MS;
use super::flows::Flows;
use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML};
use crate::mesh::Chamber;
use crate::models::circulation::Phase;
use crate::report::table::trace;
use crate::simd::{Dual, Real};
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
    /// The area of the loop, once filling has begun.
    pub stroke_work_mj: Option<f64>,
    /// The steepest rise, which is often at the instant when the outflow valve opens.
    pub peak_dp_dt_mmhg_per_s: Option<f64>,
    pub ejection_time_ms: Option<f64>,
    pub ejection_start_ms: Option<f64>,
    pub ejection_end_ms: Option<f64>,
    pub filling_start_ms: Option<f64>,
    /// The end of ejection or, without one, the time of the least volume.
    pub end_systole_ms: f64,
    /// The widest range of the volume while both valves were shut.
    pub isovolumic_drift_percent: Option<f64>,
    /// The time from the end of forward flow through one valve to its start through the other.
    pub isovolumic_contraction_ms: Option<f64>,
    pub isovolumic_relaxation_ms: Option<f64>,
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
        let rises = trace
            .windows(2)
            .map(|pair| (pair[1].1.pressure_kpa - pair[0].1.pressure_kpa) / (pair[1].0 - pair[0].0));
        let at_opening = main.filter(|_| before.is_some_and(|state| state.phase == Phase::Contraction));
        let rises =
            rises.chain(at_opening.and_then(|index| rise_at_opening(phases[index - 1], phases[index][0])));

        let (edv_ml, esv_ml) = (fullest.volume_mm3 / MM3_PER_ML, least.volume_mm3 / MM3_PER_ML);
        Some(Self {
            edv_ml,
            esv_ml,
            stroke_volume_ml: edv_ml - esv_ml,
            ef_percent: 100.0 * (1.0 - esv_ml / edv_ml),
            peak_pressure_mmhg: peak_kpa / KPA_PER_MMHG,
            end_diastolic_pressure_mmhg: fullest.pressure_kpa / KPA_PER_MMHG,
            stroke_work_mj: filling.map(|_| 1e-3 * work_uj),
            peak_dp_dt_mmhg_per_s: rises.reduce(f64::max).map(|rise| 1e3 * rise / KPA_PER_MMHG),
            ejection_time_ms: ejection_start_ms.zip(ejection_end_ms).map(|(start, end)| end - start),
            ejection_start_ms,
            ejection_end_ms,
            filling_start_ms: filling.map(began),
            end_systole_ms: ejection_end_ms.unwrap_or(least_ms - start_ms),
            isovolumic_drift_percent: isovolumic_drift_percent(&trace).filter(|_| flows.is_none()),
            isovolumic_contraction_ms: before
                .filter(|state| state.phase == Phase::Contraction)
                .zip(ejection_start_ms)
                .map(|(state, end)| end - began(state)),
            isovolumic_relaxation_ms: filling
                .zip(ejection_end_ms)
                .map(|(filling, start)| began(filling) - start),
            flows,
        })
    }

    /// When the inflow valve shuts.
    pub fn closing_ms(&self) -> Option<f64> {
        let before_ejection =
            self.ejection_start_ms.zip(self.isovolumic_contraction_ms).map(|(start, length)| start - length);
        before_ejection.or(self.has_valves().then_some(0.0))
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

/// The pressure's rate as the outflow valve opens, by the cubic through the last samples of isovolumic contraction. A
/// difference over one step would miss that peak by up to a step's growth, and jump as the opening passes a sample.
fn rise_at_opening(contraction: &[(f64, CavitySample)], (open_ms, open): (f64, CavitySample)) -> Option<f64> {
    const BISECTIONS: usize = 40;
    let samples @ &[.., (before_ms, before), (shut_ms, shut)] = contraction.last_chunk::<4>()?;
    let pressure = |time: Dual<f64>| {
        let term = |(node, (node_ms, state)): (usize, &(f64, CavitySample))| {
            let others = samples.iter().enumerate().filter(|&(other, _)| other != node);
            others.fold(time.constant(state.pressure_kpa), |term, (_, &(other_ms, _))| {
                term * (time - other_ms) * (node_ms - other_ms).recip()
            })
        };
        samples.iter().enumerate().map(term).fold(time.constant(0.0), |sum, term| sum + term)
    };
    let opening_ms = match before.blood.zip(shut.blood) {
        None => open.phase_start_ms,
        // Valves that carry flows are only known to open within a step, at the falling pressure of the artery.
        Some((before, shut)) => {
            let fall = (shut.arterial_kpa - before.arterial_kpa) / (shut_ms - before_ms);
            let mut times = [shut_ms, open_ms];
            for _ in 0..BISECTIONS {
                let middle = times[0].midpoint(times[1]);
                let is_open =
                    pressure(Dual::fixed(middle)).value > shut.arterial_kpa + fall * (middle - shut_ms);
                times[usize::from(is_open)] = middle;
            }
            times[0]
        }
    };
    Some(pressure(Dual::variable_if(true, opening_ms)).slope)
}

fn isovolumic_drift_percent(trace: &[(f64, CavitySample)]) -> Option<f64> {
    let phases =
        trace[1..].chunk_by(|(_, a), (_, b)| (a.phase, a.phase_start_ms) == (b.phase, b.phase_start_ms));
    let shut = phases.filter(|phase| matches!(phase[0].1.phase, Phase::Contraction | Phase::Relaxation));
    let drift = |phase: &[(f64, CavitySample)]| {
        // A sample taken just as the valve shut is labelled with the phase before.
        let closing = trace.iter().find(|(time_ms, _)| (time_ms - phase[0].1.phase_start_ms).abs() < SAME_MS);
        let volumes = || phase.iter().chain(closing).map(|(_, state)| state.volume_mm3);
        100.0 * (1.0 - volumes().fold(f64::INFINITY, f64::min) / volumes().fold(0.0, f64::max))
    };
    shut.map(drift).reduce(f64::max)
}
