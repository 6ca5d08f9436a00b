//! The search for the roots, onsets and velocities whose ECG is most like a measured one, by simulated annealing.

use fastrand::Rng;

use super::leads::{complex, correlations};
use crate::Result;
use crate::base::sort;
use crate::mesh::Chamber;
use crate::physics::ep::{Conduction, Leads, RootMap};

const STEP_MS: usize = 2;
/// The signal is computed from this long before the measured complex to that long after it.
const MARGINS_MS: [usize; 2] = [20, 60];
/// A vertex is left out if it adds less than this share of the mean to the leads. Those inside a uniform wall add nothing.
const NEGLIGIBLE: f64 = 0.02;
/// The roots on the left and on the right endocardium.
const ROOTS: [usize; 2] = [4, 3];
const NEIGHBOURS: usize = 6;

/// What counts as one standard deviation: of the mean correlation's shortfall, of the duration, of the logarithms of the
/// velocities, and of a root's onset after the first.
const SHORTFALL: f64 = 0.02;
const DURATION_MS: f64 = 3.0;
const LOG_VELOCITY: f64 = 0.35;
const ONSET_MS: f64 = 20.0;

/// The layer's velocities in the two maps of a root, over the one that the fit starts from.
pub const LAYER_FACTORS: [f64; 2] = [0.6, 2.4];

#[derive(Debug, Clone)]
pub struct Guess {
    /// Each root's map, and when it fires, from the onset of the measured complex.
    pub roots: Vec<(usize, f64)>,
    /// The logarithm of the factor on all velocities.
    pub log_speed: f64,
    /// How far the layer's slowness lies from that of the first map towards that of the second.
    pub share: f64,
}

impl Guess {
    pub fn muscle_factor(&self) -> f64 {
        self.log_speed.exp()
    }

    pub fn purkinje_factor(&self) -> f64 {
        self.muscle_factor() / ((1.0 - self.share) / LAYER_FACTORS[0] + self.share / LAYER_FACTORS[1])
    }

    pub fn first_onset_ms(&self) -> f64 {
        self.roots.iter().map(|root| root.1).fold(f64::INFINITY, f64::min)
    }

    /// The activation times of the vertices that the `maps` cover.
    pub fn times_ms<'a>(&self, map: impl Fn(usize) -> &'a [Vec<f64>; 2]) -> Vec<f64> {
        let [slow, fast] = [1.0 - self.share, self.share].map(|weight| weight / self.muscle_factor());
        let mut times = vec![f64::INFINITY; map(0)[0].len()];
        for &(root, onset) in &self.roots {
            for (time, (first, second)) in times.iter_mut().zip(map(root)[0].iter().zip(&map(root)[1])) {
                let own = onset + slow * first + fast * second;
                *time = if own < *time { own } else { *time };
            }
        }
        times
    }
}

/// The measured complex, and the ECG of any map of activation beside it.
pub struct Scorer {
    /// The vertices that matter, and what a mV at each adds to the leads.
    pub vertices: Vec<usize>,
    weights: Vec<Leads>,
    action_potential: Vec<f64>,
    measured: Vec<Leads>,
    duration_ms: f64,
}

impl Scorer {
    /// Only the vertices of the `ventricles` fire during the complex.
    pub fn new(conduction: &Conduction, ventricles: &[usize], complex: &[Leads]) -> Result<Self> {
        let field = conduction.lead_field()?;
        let least = NEGLIGIBLE * ventricles.iter().map(|&vertex| field[vertex].norm()).sum::<f64>()
            / ventricles.len() as f64;
        let vertices =
            Vec::from_iter(ventricles.iter().copied().filter(|&vertex| field[vertex].norm() > least));
        let times =
            (0..MARGINS_MS[0] + complex.len() + MARGINS_MS[1]).step_by(STEP_MS).map(|time| time as f64);
        Ok(Self {
            weights: vertices.iter().map(|&vertex| field[vertex]).collect(),
            vertices,
            action_potential: conduction.action_potential(&Vec::from_iter(times))?,
            measured: complex.iter().copied().step_by(STEP_MS).collect(),
            duration_ms: (complex.len() - 1) as f64,
        })
    }

    /// The values of a field at the vertices that matter.
    pub fn pick(&self, field: &[f64]) -> Vec<f64> {
        self.vertices.iter().map(|&vertex| field[vertex]).collect()
    }

    /// The negative logarithm of the posterior, for a guess that excites those vertices at these times; and its QRS duration.
    pub fn score(&self, guess: &Guess, times_ms: &[f64]) -> (f64, f64) {
        let count = self.action_potential.len();
        let mut firing = vec![Leads::zeros(); count];
        for (time, weight) in times_ms.iter().zip(&self.weights) {
            let place = ((time + MARGINS_MS[0] as f64) / STEP_MS as f64).clamp(0.0, (count - 3) as f64);
            let index = place as usize;
            let later = (place - index as f64) * weight;
            firing[index] += weight - later;
            firing[index + 1] += later;
        }
        let at = |now: usize| {
            (0..=now).map(|then| self.action_potential[now - then] * firing[then]).sum::<Leads>()
        };
        let signal = Vec::from_iter((0..count).map(at));
        let [onset, offset] =
            complex(&signal, STEP_MS).map(|index| (index * STEP_MS) as f64 - MARGINS_MS[0] as f64);
        let correlation =
            correlations(&self.measured, &signal[MARGINS_MS[0] / STEP_MS..][..self.measured.len()]).mean();
        let first = guess.first_onset_ms();
        let misses = [(offset - onset - self.duration_ms) / DURATION_MS, onset / (2.0 * DURATION_MS)];
        let priors =
            [guess.log_speed, guess.purkinje_factor().ln()].map(|logarithm| logarithm / LOG_VELOCITY);
        let onsets = guess.roots.iter().map(|root| (root.1 - first) / ONSET_MS);
        let squares: f64 = misses.into_iter().chain(priors).chain(onsets).map(|miss| miss * miss).sum();
        ((1.0 - correlation) / SHORTFALL + squares / 2.0, offset - onset)
    }
}

/// The maps of all places for a root, at the vertices that matter.
pub struct Search<'a> {
    scorer: &'a Scorer,
    pub maps: Vec<RootMap>,
    picked: Vec<[Vec<f64>; 2]>,
    /// For each place, those of its ventricle from the nearest on.
    neighbours: Vec<Vec<usize>>,
}

/// The first and the last temperature of a run, and its number of moves.
pub struct Cooling {
    pub temperatures: [f64; 2],
    pub moves: usize,
}

impl<'a> Search<'a> {
    pub fn new(scorer: &'a Scorer, maps: Vec<RootMap>) -> Self {
        let ventricle = |index: usize| maps[index].fascicle.map(|fascicle| fascicle.ventricle());
        let around = |index: usize| {
            let mut others =
                Vec::from_iter((0..maps.len()).filter(|&other| ventricle(other) == ventricle(index)));
            sort::by_value(&mut others, |&other| (maps[other].place - maps[index].place).norm());
            others
        };
        Self {
            picked: maps.iter().map(|map| map.times_ms.each_ref().map(|times| scorer.pick(times))).collect(),
            neighbours: (0..maps.len()).map(around).collect(),
            scorer,
            maps,
        }
    }

    pub fn random_guess(&self, random: &mut Rng) -> Guess {
        let mut roots = Vec::new();
        for (side, count) in Chamber::VENTRICLES.into_iter().zip(ROOTS) {
            let is_own = |index: &usize| {
                self.maps[*index].fascicle.is_some_and(|fascicle| fascicle.ventricle() == side)
            };
            roots.extend(random.choose_multiple((0..self.maps.len()).filter(is_own), count));
        }
        roots.resize(roots.len().max(1), 0);
        Guess {
            roots: roots.into_iter().map(|root| (root, 10.0 * random.f64())).collect(),
            log_speed: 0.0,
            share: 0.5,
        }
    }

    pub fn times_ms(&self, guess: &Guess) -> Vec<f64> {
        guess.times_ms(|root| &self.picked[root])
    }

    /// The best guess that is met, with its cost. With `corrections` to the times, the roots keep their places.
    pub fn anneal(
        &self,
        start: Guess,
        corrections: Option<&[f64]>,
        cooling: &Cooling,
        random: &mut Rng,
    ) -> (f64, Guess) {
        let cost = |guess: &Guess| {
            let mut times = self.times_ms(guess);
            times
                .iter_mut()
                .zip(corrections.unwrap_or_default())
                .for_each(|(time, correction)| *time += correction);
            self.scorer.score(guess, &times).0
        };
        let mut now = (cost(&start), start);
        let mut best = now.clone();
        let [hot, cold] = cooling.temperatures;
        for index in 0..cooling.moves {
            let temperature = hot * (cold / hot).powf(index as f64 / cooling.moves as f64);
            let guess = self.moved(&now.1, corrections.is_none(), random);
            let own = cost(&guess);
            if own < now.0 - temperature * random.f64().ln() {
                now = (own, guess);
                if own < best.0 {
                    best = now.clone();
                }
            }
        }
        best
    }

    fn moved(&self, guess: &Guess, may_relocate: bool, random: &mut Rng) -> Guess {
        let mut guess = guess.clone();
        // Small changes are the most frequent.
        let change = (2.0 * random.f64() - 1.0) * random.f64();
        let root = random.usize(..guess.roots.len());
        let near = &self.neighbours[guess.roots[root].0];
        match random.u8(if may_relocate { 0..10 } else { 4..10 }) {
            0 => guess.roots[root].0 = near[random.usize(..near.len())],
            1..=3 => guess.roots[root].0 = near[random.usize(1..=NEIGHBOURS).min(near.len() - 1)],
            4..=6 => guess.roots[root].1 += 15.0 * change,
            7 => guess.roots.iter_mut().for_each(|root| root.1 += 5.0 * change),
            8 => guess.log_speed = (guess.log_speed + 0.2 * change).clamp(-1.0, 1.0),
            _ => guess.share = (guess.share + 0.4 * change).clamp(1e-3, 1.0 - 1e-3),
        }
        guess.roots.iter_mut().for_each(|root| root.1 = root.1.clamp(-(MARGINS_MS[0] as f64), 200.0));
        guess
    }
}
