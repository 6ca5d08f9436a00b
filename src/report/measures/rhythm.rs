//! Beats that are dropped or that alternate, which the figures of the last beat alone would hide.

/// A beat whose pressure rises by less than this share of the strongest one's is dropped.
const DROPPED: f64 = 0.4;
/// The last beats alternate if their rises go up and down by more than this share.
const ALTERNATING: f64 = 0.1;
/// The number of peaks that the warning lists.
const LISTED: usize = 6;

/// Judges one ventricle's rhythm by the first and the largest pressure in mmHg of each whole beat.
pub fn warning(ventricle: &str, ranges: &[[f64; 2]]) -> Option<String> {
    let rises: Vec<_> = ranges.iter().map(|[first, peak]| peak - first).collect();
    let strongest = rises.iter().copied().fold(0.0, f64::max);
    let dropped: Vec<_> = (1..=rises.len()).filter(|beat| rises[beat - 1] < DROPPED * strongest).collect();
    let alternates = rises.last_chunk().is_some_and(|&[first, middle, last]| {
        let [fall, recovery] = [first - middle, last - middle];
        fall * recovery > 0.0 && fall.abs().min(recovery.abs()) > ALTERNATING * strongest
    });
    let finding = match dropped[..] {
        [] if alternates => "alternates between strong and weak beats".to_owned(),
        [] => return None,
        [beat] => format!("dropped beat {beat}, as in a 2:1 block"),
        [first, ..] => format!("dropped {} beats from beat {first} on, as in a 2:1 block", dropped.len()),
    };
    let last = &ranges[ranges.len().saturating_sub(LISTED)..];
    let peaks: Vec<_> = last.iter().map(|[_, peak]| format!("{peak:.0}")).collect();
    Some(format!(
        "the {ventricle} {finding}, and its last beats peak at {} mmHg, so no one beat stands for the run: the cells do not \
         recover in time; lengthen beat.duration_ms, or adapt them to this rate with ep.prepacing_beats",
        peaks.join(", ")
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_peaks(peaks: &[f64]) -> Option<String> {
        warning("left ventricle", &peaks.iter().map(|&peak| [5.0, peak]).collect::<Vec<_>>())
    }

    #[test]
    fn dropped_and_alternating_beats_are_told_from_ones_that_settle() {
        assert!(of_peaks(&[120.0, 10.0, 119.0]).unwrap().contains("dropped beat 2"));
        assert!(of_peaks(&[120.0, 121.0, 90.0, 118.0]).unwrap().contains("alternates"));
        for settling in [&[120.0][..], &[140.0, 120.0, 105.0], &[120.0, 104.0, 108.0], &[]] {
            assert_eq!(of_peaks(settling), None);
        }
    }
}
