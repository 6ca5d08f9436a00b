//! The strengths at which both ventricles can keep their imaged volumes.
//!
//! They must eject one stroke volume, so their volumes tell how strong the one is beside the other. The one that is too strong is
//! weakened from beat to beat by the secant method. None is strengthened, since that soon empties a cavity.

use serde::{Deserialize, Serialize};

use crate::mesh::{Chamber, PerChamber};

/// No ventricle is weakened to less than this share of its contractility.
const WEAKEST: f64 = 0.1;
/// The end-systolic volume falls with at most about this power of the contractility. A measured power is kept within the range.
const TYPICAL_POWER: f64 = 1.0;
const POWER_RANGE: (f64, f64) = (0.3, 3.0);
/// A shorter step of the logarithm changes the stroke too little to tell that power from the drift of the loads.
const TELLING_STEP: f64 = 0.1;
/// A ventricle with strength to spare hardly responds at first, and then soon fails to open its valve.
const LONGEST_STEP: f64 = 0.9;
/// In the preset `human`, the left ventricle ejects about this share, and a right one at full strength keeps this one. What it
/// keeps then falls with this power of its contractility.
const USUAL_EJECTION: f64 = 0.6;
const UNWEAKENED_RESIDUE: f64 = 0.25;
const EXPECTED_POWER: f64 = 0.6;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct StrokeBalance {
    /// The logarithm of the factor on the right ventricle's contractility over that on the left one's.
    logarithm: f64,
    /// That logarithm in the beat before, and the one of the wanted end-systolic volume over the one that was found.
    #[serde(default)]
    earlier: Option<(f64, f64)>,
    power: Option<f64>,
}

impl StrokeBalance {
    /// A first guess for ventricles of these volumes, which spares a whole heart some beats.
    pub fn expected_of(full: PerChamber<f64>) -> Self {
        let [left, right] = Chamber::VENTRICLES.map(|chamber| full[chamber]);
        let unweakened = UNWEAKENED_RESIDUE * right;
        let wanted = (right - USUAL_EJECTION * left).max(unweakened);
        Self { logarithm: ((unweakened / wanted).ln() / EXPECTED_POWER).max(WEAKEST.ln()), ..Self::default() }
    }

    /// The factor on each chamber's contractility.
    pub fn factors(self) -> PerChamber<f64> {
        PerChamber::from_fn(|chamber| match chamber {
            Chamber::Lv => (-self.logarithm).min(0.0).exp(),
            Chamber::Rv => self.logarithm.min(0.0).exp(),
            Chamber::La | Chamber::Ra => 1.0,
        })
    }

    /// The balance after a beat in which the right ventricle's stroke had this `excess` over the left one's, and that left these
    /// end-systolic volumes. `None` if the ventricle that is too strong cannot be weakened any further.
    pub fn corrected(
        self,
        excess: f64,
        end_systolic: PerChamber<f64>,
        may_weaken_left: bool,
    ) -> Option<Self> {
        let Self { logarithm, earlier, power } = self;
        let (chamber, sign) = self.weakened(excess);
        // In a cavity that is all but emptied, there is still that much to gain.
        let volume = end_systolic[chamber].max(0.25 * excess.abs()).max(1.0);
        let miss = sign * (sign * excess / volume).max(-0.8).ln_1p();
        let (lowest, highest) = POWER_RANGE;
        let measured = earlier.filter(|(before, _)| (logarithm - before).abs() > TELLING_STEP).map(
            |(before, miss_before)| ((miss - miss_before) / (logarithm - before)).clamp(lowest, highest),
        );
        let power = measured.or(power).unwrap_or(TYPICAL_POWER);
        let step = (-miss / power).clamp(-LONGEST_STEP, LONGEST_STEP);
        let highest = if may_weaken_left { -WEAKEST.ln() } else { 0.0 };
        let wanted = (logarithm + step).clamp(WEAKEST.ln(), highest);
        (wanted != logarithm || step == 0.0).then_some(Self {
            logarithm: wanted,
            earlier: Some((logarithm, miss)),
            power: Some(power),
        })
    }

    /// The factor by which each end-systolic volume is expected to grow with this balance, from a beat with the one `before`.
    pub fn growth_from(self, before: Self) -> PerChamber<f64> {
        let (now, then) = (self.factors(), before.factors());
        PerChamber::from_fn(|chamber| {
            (then[chamber] / now[chamber]).powf(self.power.unwrap_or(TYPICAL_POWER))
        })
    }

    /// The ventricle whose strength is being varied, and the sign with which an excess of the right one's stroke lowers it.
    fn weakened(self, excess: f64) -> (Chamber, f64) {
        let is_left = if self.logarithm == 0.0 { excess < 0.0 } else { self.logarithm > 0.0 };
        if is_left { (Chamber::Lv, -1.0) } else { (Chamber::Rv, 1.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The excess that is left after eight beats of ventricles whose end-systolic volumes follow this power.
    fn settled(full: [f64; 2], power: f64, may_weaken_left: bool) -> Option<(f64, [f64; 2])> {
        let mut balance = StrokeBalance::default();
        let mut excess = f64::NAN;
        for _ in 0..8 {
            let factors = balance.factors();
            let least = [45e3 * factors[Chamber::Lv].powf(-power), 22e3 * factors[Chamber::Rv].powf(-power)];
            excess = (full[1] - least[1]) - (full[0] - least[0]);
            balance = balance.corrected(excess, least.to_vec().into(), may_weaken_left)?;
        }
        Some((excess, Chamber::VENTRICLES.map(|chamber| balance.factors()[chamber])))
    }

    #[test]
    fn only_the_stronger_ventricle_is_weakened_until_the_strokes_agree() {
        for power in [0.35, 0.6, 1.5] {
            let (excess, [left, right]) = settled([120e3, 120e3], power, true).unwrap();
            assert!(excess.abs() < 300.0 && left == 1.0 && right < 1.0, "{power}: {excess}");
            let (excess, [left, right]) = settled([120e3, 80e3], power, true).unwrap();
            assert!(excess.abs() < 300.0 && left < 1.0 && right == 1.0, "{power}: {excess}");
        }
        assert_eq!(settled([120e3, 80e3], 0.5, false), None);
    }
}
