//! The load of the blood on the wall.
//!
//! The follower load is p dV/dx of the closed cavity. It does the right work, has no net force or
//! moment, and does not depend on the axes.

use nalgebra::Vector2;

use super::boundary_conditions::add_block;
use super::settings::PressureLoad;
use crate::anatomy::myocardium::Wall;
use crate::comm::Ranks;
use crate::fem::Skin;
use crate::linalg::Block;
use crate::linalg::sparse::Pattern;
use crate::linalg::vector::{add_scaled, as_flat, as_points, as_points_mut, dot};
use crate::mesh::{Cavity, Patch, Point};
use crate::solvers::quasi_newton::Evaluation;

enum Load {
    /// The gradient of the volume.
    Closed,
    Open(Skin),
    Dead(Vec<Point>),
}

pub struct Pressure {
    pub cavities: Vec<Cavity>,
    enclosures: Vec<Skin>,
    /// Of a unit pressure on each endocardium. A slab has one too.
    loads: Vec<Load>,
    ranks: Ranks,
}

impl Pressure {
    pub fn new(wall: &Wall, load: PressureLoad) -> Self {
        let (solid, cavities) = (&wall.solid, wall.mesh.cavities());
        let load_on = |&endocardium: &Patch| {
            let skin = solid.skin(|patch| patch == endocardium, -1.0);
            match load {
                PressureLoad::Follower if !cavities.is_empty() => Load::Closed,
                PressureLoad::Follower | PressureLoad::Endocardium => Load::Open(skin),
                PressureLoad::Dead => {
                    let mut forces = vec![Point::zeros(); solid.points.len()];
                    skin.forces(&solid.points, |node, force| forces[node] += force);
                    Load::Dead(forces)
                }
            }
        };
        let loads = [Patch::EndoLv, Patch::EndoRv][..cavities.len().max(1)].iter().map(load_on).collect();
        Self {
            enclosures: cavities.iter().map(|cavity| solid.enclosure(cavity)).collect(),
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
        Vector2::from_fn(|k, _| self.enclosures.get(k).map_or(0.0, |skin| skin.volume(as_points(positions))))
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
            Some(Load::Open(skin)) => {
                crate::linalg::vector::combine(midway, 0.5, from, 0.5, to);
                let mut work = 0.0;
                skin.forces(as_points(midway), |node, force| {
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
        let write = |skin: &Skin, forces: &mut [f64]| {
            forces.fill(0.0);
            skin.forces(points, |node, force| as_points_mut(forces)[node] += force);
        };
        for (k, (skin, gradient)) in self.enclosures.iter().zip(&mut evaluation.gradients).enumerate() {
            write(skin, gradient);
            evaluation.measures[k] = skin.volume_by(points, as_points(gradient));
        }
        for (k, (load, forces)) in self.loads.iter().zip(&mut evaluation.loads).enumerate() {
            match load {
                Load::Closed => forces.copy_from_slice(&evaluation.gradients[k]),
                Load::Open(skin) => write(skin, forces),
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
        for (skin, pressure) in self.following(pressures) {
            let add = |node: usize, force: Point| as_points_mut(change)[node] -= pressure * force;
            skin.force_changes(as_points(positions), as_points(movement), add);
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
        for (skin, pressure) in self.following(pressures) {
            skin.tangent(as_points(positions), |row, column, term| {
                add_block(&mut blocks[pattern.position(row, column)], -pressure / 2.0 * term);
                add_block(&mut blocks[pattern.position(column, row)], -pressure / 2.0 * term.transpose());
            });
        }
    }

    fn following(&self, pressures: Vector2<f64>) -> impl Iterator<Item = (&Skin, f64)> {
        self.loads.iter().enumerate().filter_map(move |(k, load)| match load {
            Load::Closed => Some((&self.enclosures[k], pressures[k])),
            Load::Open(skin) => Some((skin, pressures[k])),
            Load::Dead(_) => None,
        })
    }
}
