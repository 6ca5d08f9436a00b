//! The load of the blood on the wall.
//!
//! The follower load is p dV/dx of the closed cavity. It does the right work, has no net force or
//! moment, and does not depend on the axes.

use nalgebra::Vector2;

use super::boundary_conditions::add_block;
use super::settings::PressureLoad;
use crate::anatomy::myocardium::Myocardium;
use crate::comm::Ranks;
use crate::fem::BoundarySurface;
use crate::linalg::Block;
use crate::linalg::sparse::Pattern;
use crate::linalg::vector::{add_scaled, as_flat, as_points, as_points_mut, dot};
use crate::mesh::{Cavity, Patch, Point};
use crate::solvers::quasi_newton::Evaluation;

enum Load {
    /// The gradient of the volume.
    Closed,
    Open(BoundarySurface),
    Dead(Vec<Point>),
}

pub struct Pressure {
    pub cavities: Vec<Cavity>,
    enclosures: Vec<BoundarySurface>,
    /// Of a unit pressure on each endocardium. A slab has one too.
    loads: Vec<Load>,
    ranks: Ranks,
}

impl Pressure {
    pub fn new(wall: &Myocardium, load: PressureLoad) -> Self {
        let space = &wall.space;
        let cavities = wall.mesh.cavities();
        let load_on = |&endocardium: &Patch| {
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
        let loads = [Patch::EndoLv, Patch::EndoRv][..cavities.len().max(1)].iter().map(load_on).collect();
        Self {
            enclosures: cavities.iter().map(|cavity| space.cavity_surface(cavity)).collect(),
            loads,
            cavities,
            ranks: wall.ranks(),
        }
    }

    /// How many pressures act.
    pub fn count(&self) -> usize {
        self.loads.len()
    }

    /// In mm³, and 0 where there is no cavity.
    pub fn volumes(&self, positions: &[f64]) -> Vector2<f64> {
        Vector2::from_fn(|k, _| {
            self.enclosures.get(k).map_or(0.0, |surface| surface.volume(as_points(positions)))
        })
    }

    /// The work of a unit pressure in each cavity between two states, whose volumes differ by `growth`. `midway` is scratch.
    pub fn swept_volumes(
        &self,
        [from, to]: [&[f64]; 2],
        growth: Vector2<f64>,
        midway: &mut [f64],
    ) -> Vector2<f64> {
        Vector2::from_fn(|k, _| match self.loads.get(k) {
            Some(Load::Closed) => growth[k],
            Some(Load::Dead(forces)) => self.ranks.sum(dot(as_flat(forces), to) - dot(as_flat(forces), from)),
            Some(Load::Open(surface)) => {
                crate::linalg::vector::combine(midway, 0.5, from, 0.5, to);
                let mut work = 0.0;
                surface.forces(as_points(midway), |node, force| {
                    work += force.dot(&(as_points(to)[node] - as_points(from)[node]))
                });
                self.ranks.sum(work)
            }
            None => 0.0,
        })
    }

    /// Sets the volumes, their gradients and the loads, and takes the load off the residual.
    pub fn evaluate(&self, positions: &[f64], pressures: Vector2<f64>, evaluation: &mut Evaluation) {
        let points = as_points(positions);
        let write = |surface: &BoundarySurface, forces: &mut [f64]| {
            forces.fill(0.0);
            surface.forces(points, |node, force| as_points_mut(forces)[node] += force);
        };
        for (k, (surface, gradient)) in self.enclosures.iter().zip(&mut evaluation.gradients).enumerate() {
            write(surface, gradient);
            evaluation.measures[k] = surface.volume_by(points, as_points(gradient));
        }
        for (k, (load, forces)) in self.loads.iter().zip(&mut evaluation.loads).enumerate() {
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
        pressures: Vector2<f64>,
        movement: &[f64],
        change: &mut [f64],
    ) {
        for (surface, pressure) in self.following(pressures) {
            let add = |node: usize, force: Point| as_points_mut(change)[node] -= pressure * force;
            surface.force_changes(as_points(positions), as_points(movement), add);
        }
    }

    /// The symmetric part of the load's stiffness, with the rims' centres held still: they would couple every pair of a
    /// rim's nodes, for a term of rank six that the iterations make up for.
    pub fn add_tangent(
        &self,
        positions: &[f64],
        pressures: Vector2<f64>,
        pattern: &Pattern,
        blocks: &mut [Block],
    ) {
        for (surface, pressure) in self.following(pressures) {
            surface.tangent(as_points(positions), |row, column, term| {
                add_block(&mut blocks[pattern.position(row, column)], -pressure / 2.0 * term);
                add_block(&mut blocks[pattern.position(column, row)], -pressure / 2.0 * term.transpose());
            });
        }
    }

    fn following(&self, pressures: Vector2<f64>) -> impl Iterator<Item = (&BoundarySurface, f64)> {
        self.loads.iter().enumerate().filter_map(move |(k, load)| match load {
            Load::Closed => Some((&self.enclosures[k], pressures[k])),
            Load::Open(surface) => Some((surface, pressures[k])),
            Load::Dead(_) => None,
        })
    }
}
