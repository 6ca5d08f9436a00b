//! A scalar that the blood carries, by flux-corrected transport (Zalesak 1979; Kuzmin 2002).
//!
//! Upwinding keeps it within its bounds, and as much of the difference to Lax-Wendroff is added back as makes no new extreme.

use super::{Fluid, FluidState};
use crate::base::parallel;
use crate::solvers::bdf::Step;
use crate::solvers::parts;

const ROWS_PER_TASK: usize = 512;

pub struct Tracer {
    entries: Vec<[f64; 3]>,
    /// The position of each entry's transpose.
    mirrors: Vec<usize>,
}

impl Tracer {
    pub fn new(Fluid { pattern, .. }: &Fluid) -> Self {
        Self {
            entries: vec![[0.0; 3]; pattern.entries()],
            mirrors: pattern.pairs().map(|[row, column]| pattern.position(column, row)).collect(),
        }
    }

    /// Advances through the fluid's last step, and returns how much tracer has left. `outflows` are through the boundary at each
    /// node, and what flows in has no tracer.
    pub fn advance(
        &mut self,
        fluid: &mut Fluid,
        state: &FluidState,
        step: &Step,
        outflows: &[f64],
        values: &mut Vec<f64>,
    ) -> f64 {
        fluid.transport(state, step, &mut self.entries);
        let pattern = &fluid.pattern;
        let entries = &self.entries;
        let nodes = values.len();
        let by_row = |value: &(dyn Fn(usize) -> f64 + Sync)| parallel::tabulate(nodes, ROWS_PER_TASK, value);
        let links =
            |row: usize| pattern.span(row).zip(pattern.columns(row).iter().map(|&column| column as usize));
        let upwinding: Vec<_> = entries
            .iter()
            .zip(&self.mirrors)
            .map(|(own, &mirror)| own[0].max(entries[mirror][0]).max(0.0))
            .collect();
        let masses = by_row(&|row| pattern.span(row).map(|at| entries[at][2]).sum());
        let renewal = |row: usize| {
            let from_neighbours: f64 =
                links(row).filter(|link| link.1 != row).map(|(at, _)| upwinding[at] - entries[at][0]).sum();
            (from_neighbours + (-outflows[row]).max(0.0)) / masses[row]
        };
        let substeps = parts(step.length, by_row(&renewal).into_iter().fold(0.0, f64::max).recip()).max(1);
        let length = step.length / substeps as f64;
        let mut gone = 0.0;
        for _ in 0..substeps {
            let old = &*values;
            gone += length
                * outflows.iter().zip(old).map(|(outflow, value)| outflow.max(0.0) * value).sum::<f64>();
            let upwind = |row: usize| {
                let gain: f64 = links(row)
                    .map(|(at, other)| (upwinding[at] - entries[at][0]) * (old[other] - old[row]))
                    .sum();
                old[row] + length * (gain + outflows[row].min(0.0) * old[row]) / masses[row]
            };
            let low = by_row(&upwind);
            let flux = |row: usize, (at, other): (usize, usize)| {
                length * (upwinding[at] + 0.5 * length * entries[at][1]) * (old[row] - old[other])
            };
            // The shares of its gains and of its losses that a node can take.
            let limit = |row: usize| {
                let mut totals = [1e-300; 2];
                let mut room = [0.0f64; 2];
                for link in links(row) {
                    let flux = flux(row, link);
                    let rise = low[link.1] - low[row];
                    totals = [totals[0] + flux.max(0.0), totals[1] - flux.min(0.0)];
                    room = [room[0].max(rise), room[1].max(-rise)];
                }
                [0, 1].map(|side| (masses[row] * room[side] / totals[side]).min(1.0))
            };
            let shares = parallel::tabulate(nodes, ROWS_PER_TASK, &limit);
            let corrected = |row: usize| {
                let limited = |link: (usize, usize)| {
                    let side = usize::from(flux(row, link) < 0.0);
                    flux(row, link) * shares[row][side].min(shares[link.1][1 - side])
                };
                low[row] + links(row).map(limited).sum::<f64>() / masses[row]
            };
            *values = by_row(&corrected);
        }
        gone
    }
}
