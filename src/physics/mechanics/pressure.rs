//! The load of the blood on the wall.
//!
//! The follower load is p dV/dx of the closed cavity. It does the right work, has no net force or
//! moment, and does not depend on the axes.

use super::boundary_conditions::add_block;
use super::settings::PressureLoad;
use crate::anatomy::myocardium::Myocardium;
use crate::comm::Ranks;
use crate::fem::BoundarySurface;
use crate::linalg::Block;
use crate::linalg::Pattern;
use crate::linalg::vector::{add_scaled, as_flat, as_points, as_points_mut, combine, dot};
use crate::mesh::{Cavity, Chamber, Patch, PerChamber, Point};
use crate::solvers::bordered::Evaluation;

/// The load vector of a unit pressure.
enum Load {
    /// The gradient of the cavity's volume.
    Closed,
    /// A follower load on the endocardium alone.
    Open(BoundarySurface),
    /// Nodal forces that do not follow the wall.
    Dead(Vec<Point>),
}

/// Slices of pressures have one entry for each of `chambers`.
pub struct CavityLoads {
    pub cavities: Vec<Cavity>,
    /// The chambers whose pressures act: those of the cavities, or the left ventricle's on the endocardium of a slab.
    pub chambers: Vec<Chamber>,
    /// The closed surface of each cavity.
    surfaces: Vec<BoundarySurface>,
    loads: Vec<Load>,
    ranks: Ranks,
}

impl CavityLoads {
    pub fn new(wall: &Myocardium, load: PressureLoad) -> Self {
        let space = &wall.space;
        let cavities = wall.mesh.cavities();
        let load_on = |endocardium: Patch| {
            let surface = space.surface(|patch| patch == endocardium, -1.0);
            match load {
                PressureLoad::Follower if !cavities.is_empty() => Load::Closed,
                PressureLoad::Follower | PressureLoad::Endocardium => Load::Open(surface),
                PressureLoad::Dead => {
                    let mut forces = vec![Point::zeros(); space.points.len()];
                    surface.forces(&space.points, |node, force| forces[node] += force);
                    Load::Dead(forces)
                }
            }
        };
        let slab = cavities.is_empty().then_some((Chamber::Lv, Patch::EndoLv));
        let linings = cavities.iter().map(|cavity| (cavity.chamber, cavity.endocardium)).chain(slab);
        let (chambers, loads) = linings.map(|(chamber, patch)| (chamber, load_on(patch))).unzip();
        Self {
            surfaces: cavities.iter().map(|cavity| space.cavity_surface(cavity)).collect(),
            chambers,
            loads,
            cavities,
            ranks: wall.ranks(),
        }
    }

    /// How many pressures act.
    pub fn count(&self) -> usize {
        self.chambers.len()
    }

    /// The pressures that act while the blood has these. A slab has no blood.
    pub fn of_blood(&self, pressures: PerChamber<f64>) -> Vec<f64> {
        if self.cavities.is_empty() { vec![0.0; self.count()] } else { pressures.select(&self.chambers) }
    }

    /// The volume of each cavity in mm³, and 0 for a chamber that has none.
    pub fn volumes(&self, positions: &[f64]) -> PerChamber<f64> {
        let volumes = self.surfaces.iter().map(|surface| surface.volume(as_points(positions)));
        self.chambers.iter().copied().zip(volumes).collect()
    }

    /// The work of these pressures between two configurations, whose volumes differ by `growth`. `midway` is scratch.
    pub fn work(
        &self,
        pressures: PerChamber<f64>,
        [from, to]: [&[f64]; 2],
        growth: PerChamber<f64>,
        midway: &mut [f64],
    ) -> f64 {
        let mut swept = |chamber, load: &Load| match load {
            Load::Closed => growth[chamber],
            Load::Dead(forces) => self.ranks.sum(dot(as_flat(forces), to) - dot(as_flat(forces), from)),
            Load::Open(surface) => {
                combine(midway, 0.5, from, 0.5, to);
                let mut work = 0.0;
                surface.forces(as_points(midway), |node, force| {
                    work += force.dot(&(as_points(to)[node] - as_points(from)[node]))
                });
                self.ranks.sum(work)
            }
        };
        self.chambers
            .iter()
            .zip(&self.loads)
            .map(|(&chamber, load)| pressures[chamber] * swept(chamber, load))
            .sum()
    }

    /// Sets the volumes, their gradients and the load vectors, and takes the load off the residual.
    pub fn evaluate(&self, positions: &[f64], pressures: &[f64], evaluation: &mut Evaluation) {
        let points = as_points(positions);
        let write = |surface: &BoundarySurface, forces: &mut [f64]| {
            forces.fill(0.0);
            surface.forces(points, |node, force| as_points_mut(forces)[node] += force);
        };
        for (k, (surface, gradient)) in self.surfaces.iter().zip(&mut evaluation.gradients).enumerate() {
            write(surface, gradient);
            evaluation.volumes[k] = surface.volume_by(points, as_points(gradient));
        }
        for (k, (load, forces)) in self.loads.iter().zip(&mut evaluation.load_vectors).enumerate() {
            match load {
                Load::Closed => forces.copy_from_slice(&evaluation.gradients[k]),
                Load::Open(surface) => write(surface, forces),
                Load::Dead(dead) => forces.copy_from_slice(as_flat(dead)),
            }
            add_scaled(&mut evaluation.residual, -pressures[k], forces);
        }
    }

    pub fn add_residual_change(
        &self,
        positions: &[f64],
        pressures: &[f64],
        movement: &[f64],
        change: &mut [f64],
    ) {
        for (surface, pressure) in self.following(pressures) {
            let add = |node: usize, force: Point| as_points_mut(change)[node] -= pressure * force;
            surface.force_changes(as_points(positions), as_points(movement), add);
        }
    }

    /// Adds the symmetric part of the load's stiffness, with the rims' centres fixed: they would couple every pair of a
    /// rim's nodes, for a term of rank six that the iterations make up for.
    pub fn add_tangent(&self, positions: &[f64], pressures: &[f64], pattern: &Pattern, blocks: &mut [Block]) {
        for (surface, pressure) in self.following(pressures) {
            surface.tangent(as_points(positions), |row, column, term| {
                add_block(&mut blocks[pattern.position(row, column)], -pressure / 2.0 * term);
                add_block(&mut blocks[pattern.position(column, row)], -pressure / 2.0 * term.transpose());
            });
        }
    }

    /// The surfaces whose load follows the wall, each with its pressure.
    fn following(&self, pressures: &[f64]) -> impl Iterator<Item = (&BoundarySurface, f64)> {
        self.loads.iter().enumerate().filter_map(move |(k, load)| match load {
            Load::Closed => Some((&self.surfaces[k], pressures[k])),
            Load::Open(surface) => Some((surface, pressures[k])),
            Load::Dead(_) => None,
        })
    }
}
