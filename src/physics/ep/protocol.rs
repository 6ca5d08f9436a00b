//! Every current that is put into the tissue: by stimuli, by the Purkinje tree, or at known arrival times.

use std::slice::from_ref;

use super::junctions::Junctions;
use super::maps::Maps;
use super::medium::{Medium, ventricular_nodes};
use super::pacing::Pacing;
use super::purkinje::PurkinjeTree;
use super::sites::{BundleBlock, HeartAxes, Site};
use super::stimulus::{Stimulus, nearest};
use crate::Result;
use crate::base::sort::best;
use crate::comm::Partition;
use crate::models::cells::Cell;
use crate::models::cells::pacing::{Accuracy, STIMULUS_START};

/// The current of a junction and of an arrival, in mV/ms.
const STRENGTH: f64 = 50.0;
const JUNCTION_MS: f64 = 2.0;
/// The duration of an arrival's pulse. Without diffusion no neighbour takes any of the charge, so less will do.
const ARRIVAL_MS: f64 = 1.0;

/// A square pulse of current, whose start counts from the start of the run.
#[derive(Debug, Clone, Copy)]
pub struct Pulse<'a> {
    start: f64,
    duration: f64,
    strength: f64,
    pub nodes: &'a [usize],
    pub is_extracellular: bool,
}

impl Pulse<'_> {
    /// The mV delivered by this time.
    pub fn charge(&self, time: f64) -> f64 {
        self.strength * (time - self.start).clamp(0.0, self.duration)
    }
}

#[derive(Default)]
pub struct Protocol {
    /// The stimuli, each with the nodes that it reaches.
    pub stimuli: Vec<(Stimulus, Vec<usize>)>,
    pub junctions: Option<Junctions>,
    /// When each node is excited after the start of a beat, in ascending order. They replace the other two.
    arrivals: Option<Vec<(f64, usize)>>,
    s2_ms: Option<f64>,
}

impl Protocol {
    pub fn new(medium: &Medium, widens: bool) -> Result<Self> {
        let mesh = medium.anatomy.mesh;
        let settings = &medium.settings;
        let divisions = medium.ep_mesh.divisions();
        let axes = HeartAxes::of(medium.anatomy);
        let at =
            |(vertex, start_ms): (usize, f64)| Stimulus::at(mesh, divisions, mesh.points[vertex], start_ms);
        let fitted = |stimulus: &Stimulus| {
            if widens { stimulus.widened_for(mesh, divisions) } else { stimulus.clone() }
        };
        let mut stimuli: Vec<_> = settings.stimuli.iter().map(fitted).collect();
        let mut leads = settings.pacing.clone();
        match &axes {
            _ if !stimuli.is_empty() => {}
            None => stimuli.push(at((best(0..mesh.points.len(), |vertex| -mesh.points[vertex].sum()), 0.0))),
            Some(axes) if settings.block == BundleBlock::Left && !axes.has_two => {
                leads.push(Pacing { site: Some(Site::Septum), ..Pacing::default() })
            }
            Some(_) if settings.purkinje.tree => {}
            Some(axes) => stimuli.extend(axes.natural_sites(settings.block).into_iter().map(at)),
        }
        for lead in leads {
            stimuli.push(fitted(&Stimulus::at(
                mesh,
                divisions,
                lead.place(medium, axes.as_ref())?,
                lead.start_ms,
            )));
        }
        stimuli.iter_mut().for_each(|stimulus| stimulus.start_ms += settings.intrinsic_start_ms());
        let sinus_node = medium.anatomy.annotations.sinus_node;
        stimuli.extend(sinus_node.map(|node| fitted(&at((node.vertex, node.start_ms)))));
        let points = &medium.ep_mesh.points;
        let is_ventricular = ventricular_nodes(mesh, &medium.ep_mesh);
        let with_nodes = |stimulus: Stimulus| {
            let mut nodes = stimulus.nodes(mesh, points)?;
            nodes.retain(|&node| stimulus.extracellular || medium.cell_types[node].is_some());
            // A ball that is widened for a coarse mesh must not reach across the valve plane.
            let side = is_ventricular[nearest(points, stimulus.centre_mm.into())];
            nodes.retain(|&node| is_ventricular[node] == side);
            Ok((stimulus, nodes))
        };
        Ok(Self {
            stimuli: stimuli.into_iter().map(with_nodes).collect::<Result<_>>()?,
            junctions: axes
                .filter(|_| settings.purkinje.tree)
                .map(|axes| Junctions::new(medium, PurkinjeTree::grow(mesh, &axes, &settings.purkinje))),
            arrivals: None,
            s2_ms: settings.s2_ms,
        })
    }

    /// Makes cells without diffusion rise through the threshold at these times, as nearly as the start of the beat allows.
    pub fn replaying(activations: &[(f64, usize)], cell: &Cell) -> Result<Self> {
        let trace = under_arrival(cell).beat_from_rest(3.0 * STIMULUS_START, Accuracy::FINE)?;
        let latency = trace
            .0
            .iter()
            .find(|sample| sample.potential_mv >= 0.0)
            .map_or(0.0, |sample| sample.time_ms - STIMULUS_START);
        Ok(Self::default()
            .arriving(activations.iter().map(|&(time, node)| ((time - latency).max(0.0), node)).collect()))
    }

    pub fn arriving(self, mut arrivals: Vec<(f64, usize)>) -> Self {
        arrivals.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { arrivals: Some(arrivals), ..self }
    }

    /// Lets each node fire this much after the wave's arrival, but not before the beat starts.
    pub fn delayed(mut self, delays_ms: &[f64]) -> Self {
        let Some(arrivals) = self.arrivals.take() else { return self };
        self.arriving(
            arrivals.into_iter().map(|(time, node)| ((time + delays_ms[node]).max(0.0), node)).collect(),
        )
    }

    /// When each of this many nodes is first excited, if that is known beforehand.
    pub fn first_arrivals(&self, nodes: usize) -> Option<Vec<f64>> {
        let mut times = vec![f64::INFINITY; nodes];
        self.arrivals.as_ref()?.iter().rev().for_each(|&(time, node)| times[node] = time);
        Some(times)
    }

    /// Keeps only what reaches the nodes of this partition.
    pub fn cut(&mut self, partition: &Partition) {
        for (_, nodes) in &mut self.stimuli {
            *nodes = partition.find_nodes(nodes);
        }
        if let Some(arrivals) = &mut self.arrivals {
            *arrivals = arrivals
                .iter()
                .filter_map(|&(time, node)| Some((time, partition.find_node(node)?)))
                .collect();
        }
        self.junctions.iter_mut().for_each(|junctions| junctions.cut(partition));
    }

    /// Visits the pulses that are on at some time between `from` and `to`.
    pub fn pulses(&self, maps: &Maps, [from, to]: [f64; 2], mut visit: impl FnMut(Pulse)) {
        let flows = |start: f64, duration: f64| start < to && start + duration > from;
        let mut inject = |start, duration, strength, nodes: &[usize], is_extracellular| {
            if flows(start, duration) {
                visit(Pulse { start, duration, strength, nodes, is_extracellular });
            }
        };
        for origin in [maps.beat_start].into_iter().chain(self.s2_ms) {
            let arrivals = self.arrivals.as_deref().unwrap_or_default();
            let first = arrivals.partition_point(|arrival| origin + arrival.0 + ARRIVAL_MS <= from);
            for (time, node) in arrivals[first..].iter().take_while(|arrival| origin + arrival.0 < to) {
                inject(origin + time, ARRIVAL_MS, STRENGTH, from_ref(node), false);
            }
            for (stimulus, nodes) in self.stimuli.iter().filter(|_| self.arrivals.is_none()) {
                let Stimulus { start_ms, duration_ms, strength_mv_per_ms, extracellular, .. } = *stimulus;
                inject(origin + start_ms, duration_ms, strength_mv_per_ms, nodes, extracellular);
            }
        }
        let Some(junctions) = self.junctions.as_ref().filter(|_| self.arrivals.is_none()) else { return };
        let premature = self.s2_ms.map(|time| time - maps.beat_start).filter(|&time| time >= 0.0);
        for (start, muscle) in [(Some(0.0), &maps.activation), (premature, &maps.reactivation)] {
            if start.is_none() && junctions.entries(muscle).iter().all(|&time| time < 0.0) {
                continue;
            }
            for (time, nodes) in junctions
                .firings(start, muscle)
                .filter(|firing| flows(maps.beat_start + firing.0, JUNCTION_MS))
            {
                for node in nodes.iter().filter(|&&node| !(0.0..time).contains(&muscle[node])) {
                    inject(maps.beat_start + time, JUNCTION_MS, STRENGTH, from_ref(node), false);
                }
            }
        }
    }
}

/// Whether a stimulus fires a cell at rest that has no neighbours to charge.
pub fn excites(stimulus: &Stimulus, cell: &Cell) -> Result<bool> {
    const SLOWEST_UPSTROKE_MS: f64 = 50.0;
    let Stimulus { strength_mv_per_ms: strength, duration_ms, .. } = *stimulus;
    if strength >= STRENGTH && strength * duration_ms >= STRENGTH * ARRIVAL_MS {
        return Ok(true);
    }
    if strength <= 0.0 {
        return Ok(false);
    }
    let excited = cell.with_stimulus(strength, duration_ms);
    let until = STIMULUS_START + duration_ms + SLOWEST_UPSTROKE_MS;
    Ok(excited.beat_from_rest(until, Accuracy::ROUGH)?.peak_mv() >= 0.0)
}

/// The cell with an arrival's pulse as its stimulus.
pub fn under_arrival(cell: &Cell) -> Cell {
    cell.with_stimulus(STRENGTH, ARRIVAL_MS)
}
