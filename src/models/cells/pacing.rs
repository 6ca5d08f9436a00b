//! A single cell under stimuli, by the exponential midpoint rule with adaptive steps.

use super::{Cell, decays};
use crate::base::progress::reached;
use crate::symbolic::{Function, Program};
use crate::{Error, Progress, Result};

/// The time of the stimulus in each beat. All times here are in ms.
pub const STIMULUS_START: f64 = 10.0;
const SHORTEST_STEP: f64 = 1e-3;
/// The potential's error counts against this many mV, and any other state's against its largest value so far.
const POTENTIAL_RANGE_MV: f64 = 100.0;

#[derive(Debug, Clone, Copy)]
pub struct Accuracy {
    /// The largest relative difference between a step of first and of second order.
    tolerance: f64,
    longest_step: f64,
}

impl Accuracy {
    pub const FINE: Self = Self { tolerance: 2e-5, longest_step: 0.05 };
    /// The accuracy of the beats that only lead up to a measured one.
    pub const ROUGH: Self = Self { tolerance: 3e-4, longest_step: 0.5 };
}

#[derive(Debug, Clone, Copy)]
pub struct CellSample {
    pub time_ms: f64,
    pub potential_mv: f64,
    pub calcium_um: f64,
}

/// The cell after every step of a beat.
#[derive(Debug, Clone, Default)]
pub struct Trace(pub Vec<CellSample>);

impl Cell {
    pub fn beat_from_rest(&self, period: f64, accuracy: Accuracy) -> Result<Trace> {
        Pacer::new(self, &self.resting_state).beat(period, accuracy)
    }

    pub fn with_stimulus(&self, mv_per_ms: f64, stimulus_ms: f64) -> Self {
        Self { stimulus: mv_per_ms / self.potential.mv_per_unit, stimulus_ms, ..self.clone() }
    }
}

pub struct Pacer<'a> {
    cell: &'a Cell,
    /// The program that gives the rates and then the decays.
    program: Program,
    /// The states, and then the stimulus.
    pub state: Vec<f64>,
    scales: Vec<f64>,
    /// The fastest decay of each state so far, per ms.
    pub fastest: Vec<f64>,
}

impl<'a> Pacer<'a> {
    pub fn new(cell: &'a Cell, state: &[f64]) -> Self {
        let function = Function::trace(state.len() + 1, |at| {
            [cell.rates.call(at), decays(&cell.rates, at, state.len())].concat()
        });
        let mut scales: Vec<_> = state.iter().map(|value| value.abs().max(1e-9)).collect();
        scales[0] = POTENTIAL_RANGE_MV / cell.potential.mv_per_unit;
        Self {
            cell,
            program: Program::exact(&function, cell.potential.grid()),
            state: [state, &[0.0]].concat(),
            fastest: vec![0.0; scales.len()],
            scales,
        }
    }

    pub fn beat(&mut self, period: f64, accuracy: Accuracy) -> Result<Trace> {
        let Cell { stimulus, stimulus_ms, .. } = *self.cell;
        let mut trace = Trace(vec![self.sample(0.0)]);
        for (until, stimulus) in
            [(STIMULUS_START, 0.0), (STIMULUS_START + stimulus_ms, stimulus), (period, 0.0)]
        {
            self.state[self.scales.len()] = stimulus;
            self.advance(until.min(period), accuracy, &mut trace)?;
        }
        Ok(trace)
    }

    /// Paces for this many beats, or until one changes no state by more than the share `settled`. Returns their number.
    pub fn lead_up(
        &mut self,
        beats: usize,
        period: f64,
        settled: f64,
        progress: &dyn Progress,
    ) -> Result<usize> {
        for done in 1..=beats {
            let before = self.state.clone();
            self.beat(period, Accuracy::ROUGH)?;
            if self.distance(&before, &self.state) < settled {
                return Ok(done);
            }
            reached(progress, done as f64 / beats as f64)?;
        }
        Ok(beats)
    }

    fn advance(&mut self, until: f64, accuracy: Accuracy, trace: &mut Trace) -> Result<()> {
        let states = self.scales.len();
        let mut time = trace.end_ms();
        let mut length = SHORTEST_STEP;
        let mut slopes = vec![0.0; 2 * states];
        let [mut rough, mut middle, mut end] = [(); 3].map(|()| self.state.clone());
        // What a unit rate has added after a time, if it decays.
        let gain = |decay: f64, time: f64| {
            if decay * time < 1e-8 { time } else { -(-decay * time).exp_m1() / decay }
        };
        while time < until {
            length = length.min(until - time);
            self.program.run_once(&self.state, &mut slopes);
            for (index, (start, (rate, &decay))) in
                self.state.iter().zip(slopes.iter().zip(&slopes[states..])).enumerate()
            {
                let half = gain(decay, length / 2.0);
                (middle[index], rough[index]) =
                    (start + rate * half, start + rate * half * (2.0 - decay * half));
            }
            self.program.run_once(&middle, &mut slopes);
            for (index, (start, (rate, &decay))) in
                self.state.iter().zip(slopes.iter().zip(&slopes[states..])).enumerate()
            {
                end[index] = start + (rate + decay * (middle[index] - start)) * gain(decay, length);
            }
            let broken = end.iter().position(|value| !value.is_finite());
            let error = if broken.is_some() {
                f64::INFINITY
            } else {
                self.distance(&rough, &end) / accuracy.tolerance
            };
            if let Some(state) = broken.filter(|_| length <= SHORTEST_STEP) {
                return Err(Error::solver(
                    format!(
                        "the state `{}` of the cell is no finite number after {time:.3} ms",
                        self.cell.names[state]
                    ),
                    "check the model's equations and initial values",
                ));
            }
            if error <= 1.0 || length <= SHORTEST_STEP {
                time = if length < until - time { time + length } else { until };
                self.state.copy_from_slice(&end);
                self.scales.iter_mut().zip(&end).for_each(|(scale, value)| *scale = scale.max(value.abs()));
                self.fastest
                    .iter_mut()
                    .zip(&slopes[states..])
                    .for_each(|(fastest, &decay)| *fastest = fastest.max(decay));
                trace.0.push(self.sample(time));
            }
            length =
                (length * (0.8 / error.sqrt()).clamp(0.2, 2.0)).clamp(SHORTEST_STEP, accuracy.longest_step);
        }
        Ok(())
    }

    fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).zip(&self.scales).map(|((a, b), scale)| (a - b).abs() / scale).fold(0.0, f64::max)
    }

    fn sample(&self, time_ms: f64) -> CellSample {
        let calcium_um = self.cell.calcium.map_or(0.0, |calcium| calcium.to_um.of(self.state[calcium.state]));
        CellSample { time_ms, potential_mv: self.cell.potential.to_mv(self.state[0]), calcium_um }
    }
}

impl Trace {
    pub fn at(&self, time_ms: f64) -> CellSample {
        let after = self.0.partition_point(|sample| sample.time_ms < time_ms).clamp(1, self.0.len() - 1);
        let [from, to] = [self.0[after - 1], self.0[after]];
        let between = |a: f64, b: f64| a + (b - a) * (time_ms - from.time_ms) / (to.time_ms - from.time_ms);
        CellSample {
            time_ms: between(from.time_ms, to.time_ms),
            potential_mv: between(from.potential_mv, to.potential_mv),
            calcium_um: between(from.calcium_um, to.calcium_um),
        }
    }

    pub fn end_ms(&self) -> f64 {
        self.0[self.0.len() - 1].time_ms
    }

    pub fn rest_mv(&self) -> f64 {
        self.at(STIMULUS_START).potential_mv
    }

    pub fn peak_mv(&self) -> f64 {
        self.0.iter().map(|sample| sample.potential_mv).fold(f64::NEG_INFINITY, f64::max)
    }

    pub fn peak_calcium_um(&self) -> f64 {
        self.0.iter().map(|sample| sample.calcium_um).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The potential a tenth of the way from rest to peak.
    pub fn level_mv(&self) -> f64 {
        self.rest_mv() + 0.1 * (self.peak_mv() - self.rest_mv())
    }

    /// When the potential first rises through a level, and when it falls back.
    pub fn span_above(&self, level: f64) -> Option<[f64; 2]> {
        let mut pairs = self.0.iter().zip(&self.0[1..]);
        let mut crossing = |sign: f64| {
            let above = |sample: &CellSample| sign * (sample.potential_mv - level);
            let (from, to) = pairs.find(|(from, to)| above(from) < 0.0 && above(to) >= 0.0)?;
            Some(
                from.time_ms
                    + (to.time_ms - from.time_ms) * (level - from.potential_mv)
                        / (to.potential_mv - from.potential_mv),
            )
        };
        Some([crossing(1.0)?, crossing(-1.0)?])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::shared_data;

    #[test]
    fn every_model_follows_its_reference_trace_from_its_file_and_as_built_in() {
        let Some(cells) = shared_data().map(|folder| folder.join("cells")) else { return };
        let mut summary = csv::Reader::from_path(cells.join("traces/ionic_summary.csv")).unwrap();
        let mut built_in = 0;
        for row in summary.records().map(|row| row.unwrap()) {
            let name = &row[0];
            let [peak, duration] = [9, 12].map(|column| row[column].parse::<f64>().unwrap());
            let file = Cell::named(cells.join(format!("cellml/{name}.cellml")).to_str().unwrap()).unwrap();
            built_in += usize::from(Cell::named(name).is_ok());
            for cell in [file].into_iter().chain(Cell::named(name)) {
                let trace = Pacer::new(&cell, &cell.initial_state).beat(1000.0, Accuracy::FINE).unwrap();
                let [start, end] = trace.span_above(trace.level_mv()).unwrap();
                assert!(
                    (trace.peak_mv() - peak).abs() < 0.1 && (end - start - duration).abs() < 0.1,
                    "{name}: {:?}, {}",
                    trace.peak_mv(),
                    end - start
                );
                assert!(
                    row[14]
                        .parse()
                        .ok()
                        .is_none_or(|calcium: f64| (trace.peak_calcium_um() / calcium - 1.0).abs() < 2e-3),
                    "{name}: {:?}",
                    trace.peak_calcium_um()
                );
                for sample in
                    csv::Reader::from_path(cells.join(format!("traces/ionic/{name}.csv"))).unwrap().records()
                {
                    let [time, potential] =
                        [0, 1].map(|column| sample.as_ref().unwrap()[column].parse::<f64>().unwrap());
                    // Within 0.2 mV of some value within 0.01 ms: the upstroke rises by 3 mV in that time.
                    let near =
                        [-0.01, 0.0, 0.01].map(|shift| trace.at(time + shift).potential_mv - potential);
                    assert!(
                        near.iter().any(|&error| error < 0.2) && near.iter().any(|&error| error > -0.2),
                        "{name} at {time} ms: {near:?}"
                    );
                }
            }
        }
        assert_eq!(built_in, 12);
    }
}
