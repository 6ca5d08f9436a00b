//! PR, QRS and QT, read from the leads of the pseudo-ECG together.

use serde::Serialize;

use super::span;
use crate::simulation::record::Sample;

/// The QRS complex lasts while the leads are farther than this share of its height from their levels before and after.
const DEFLECTED: f64 = 0.02;
/// The T wave ends when the leads are back within this share of its peak.
const SETTLED: f64 = 0.1;
/// How long after the last vertex has caused them the QRS complex and the T wave are looked for.
const QRS_GRACE_MS: f64 = 4.0;
const T_GRACE_MS: f64 = 40.0;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Intervals {
    pub qrs_ms: Option<f64>,
    pub qt_ms: Option<f64>,
    /// From the onset of a whole heart's P wave to that of the next QRS complex.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pr_interval_ms: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub p_wave_ms: Option<f64>,
    /// The onset of QRS and QT, from the start of the run.
    #[serde(skip)]
    pub onset_ms: f64,
}

impl Intervals {
    /// Measures them, given the vertices' times of activation and repolarisation from the start of the beat.
    pub fn of(beat: &[Sample], activation: &[f64], repolarisation: &[f64]) -> Self {
        let [activation, repolarisation] = [activation, repolarisation].map(span);
        let until =
            |time: f64| &beat[..beat.partition_point(|sample| sample.time_ms <= beat[0].time_ms + time)];
        let Some([onset_ms, offset]) = activation.and_then(|[_, last]| complex(until(last + QRS_GRACE_MS)))
        else {
            return Self::default();
        };
        let end = repolarisation.and_then(|[_, last]| {
            let later = until(last + T_GRACE_MS).iter().filter(|sample| sample.time_ms > offset);
            let sizes: Vec<_> =
                later.map(|sample| (sample.time_ms, distance(&sample.ecg_mv, &beat[0].ecg_mv))).collect();
            let peak = sizes.iter().map(|size| size.1).fold(0.0, f64::max);
            sizes.get(sizes.iter().rposition(|size| size.1 > SETTLED * peak)? + 1).map(|size| size.0)
        });
        Self {
            qrs_ms: Some(offset - onset_ms),
            qt_ms: end.map(|end| end - onset_ms),
            onset_ms,
            ..Self::default()
        }
    }

    /// Adds the P wave, which lasts as long as the atria's `activation` and comes near the end of the beat.
    ///
    /// The atria begin to recover before they are all excited, so their leads have no level at which the wave would end.
    pub fn with_p_wave(self, beat: &[Sample], activation: &[f64], period_ms: f64) -> Self {
        let Some(qrs_onset_ms) = self.qrs_ms.map(|_| self.onset_ms - beat[0].time_ms) else { return self };
        // Those that fire after the beat's end have their times from the beat before.
        let unwrapped =
            |&time: &f64| if (0.0..period_ms / 4.0).contains(&time) { time + period_ms } else { time };
        let Some([first, last]) = span(&Vec::from_iter(activation.iter().map(unwrapped))) else {
            return self;
        };
        Self { pr_interval_ms: Some(period_ms + qrs_onset_ms - first), p_wave_ms: Some(last - first), ..self }
    }
}

fn complex(samples: &[Sample]) -> Option<[f64; 2]> {
    let (before, after) = (&samples.first()?.ecg_mv, &samples.last()?.ecg_mv);
    let least = DEFLECTED * samples.iter().map(|sample| distance(&sample.ecg_mv, before)).fold(0.0, f64::max);
    let first = samples.iter().position(|sample| distance(&sample.ecg_mv, before) > least)?;
    let last = samples.iter().rposition(|sample| distance(&sample.ecg_mv, after) > least)?;
    Some([samples[first - 1].time_ms, samples[last + 1].time_ms])
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_triangular_complex_and_t_wave_give_their_own_widths() {
        let triangle =
            |time: f64, [from, to]: [f64; 2]| (1.0 - (2.0 * time - from - to).abs() / (to - from)).max(0.0);
        let sample = |step: u32| {
            let time = f64::from(step);
            let lead = 2.0 * triangle(time, [10.0, 90.0]) - 0.5 * triangle(time, [250.0, 401.0]);
            Sample { time_ms: 800.0 + time, ecg_mv: vec![lead, -0.5 * lead], ..Sample::default() }
        };
        let beat: Vec<_> = (0..600).map(sample).collect();
        let expected =
            Intervals { qrs_ms: Some(80.0), qt_ms: Some(384.0), onset_ms: 810.0, ..Intervals::default() };
        assert_eq!(Intervals::of(&beat, &[9.0, 95.0], &[260.0, 390.0]), expected);
        assert_eq!(Intervals::of(&beat[..380], &[9.0, 95.0], &[260.0, 375.0]).qt_ms, None);
    }
}
