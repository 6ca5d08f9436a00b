//! The cells of one type, in blocks of neighbours that a program steps together.

use super::quadrature::Quadrature;
use crate::mesh::Point;
use crate::models::cells::{Cell, Membrane};
use crate::physics::ep::medium::Medium;
use crate::simd::{LANES, Lanes};
use crate::symbolic::Program;

/// The number of cells in a block.
pub const BLOCK: usize = Program::BLOCK * LANES;

pub struct Population {
    pub membrane: Membrane,
    /// The ionic points of each block. The last block is padded with its last point.
    pub sites: Vec<[u32; BLOCK]>,
}

/// What the cells see of the tissue.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub quadrature: &'a Quadrature,
    pub potential: &'a [f64],
    /// The squared fiber stretch, or nothing.
    pub stretch: &'a [f64],
}

impl Surroundings<'_> {
    /// A program's variable for one batch of a block. `states` has those but the potential, for one batch after another.
    #[inline(always)]
    pub fn variable(&self, sites: &[u32; BLOCK], states: &[Lanes], variable: usize, batch: usize) -> Lanes {
        let others = states.len() / Program::BLOCK;
        match variable {
            0 => self.gather(self.potential, &sites[batch * LANES..]),
            _ if variable <= others => states[batch * others + variable - 1],
            _ if self.stretch.is_empty() => [1.0; LANES],
            _ => self.gather(self.stretch, &sites[batch * LANES..]),
        }
    }

    fn gather(&self, field: &[f64], sites: &[u32]) -> Lanes {
        std::array::from_fn(|lane| self.quadrature.at(field, sites[lane] as usize))
    }
}

impl Population {
    /// One population for each cell type that the medium has. A shared node's cell is its owner's.
    pub fn all(medium: &Medium, kinds: &[Cell], quadrature: &Quadrature) -> Vec<Self> {
        let settings = &medium.settings;
        let homes = quadrature.homes(medium.nodes()).collect::<Vec<_>>();
        let of_kind = |(kind, cell): (u16, &Cell)| {
            let mut sites: Vec<_> = (0..homes.len() as u32)
                .filter(|&site| {
                    medium.kinds[homes[site as usize]] == Some(kind)
                        && medium.ep_mesh.partition.owns(site as usize)
                })
                .collect();
            gather_neighbours(&mut sites, &|site| medium.ep_mesh.points[homes[site as usize]]);
            let membrane = Membrane::new(
                vec![cell.clone()],
                [settings.stretch_conductance_per_ms, settings.stretch_reversal_mv],
            );
            let blocks =
                sites.chunks(BLOCK).map(|block| std::array::from_fn(|slot| block[slot.min(block.len() - 1)]));
            Self { membrane, sites: blocks.collect() }
        };
        (0..).zip(kinds).map(of_kind).filter(|population| !population.sites.is_empty()).collect()
    }

    /// The number of a cell's states other than the potential.
    pub fn others(&self) -> usize {
        self.membrane.states() - 1
    }

    /// The resting values of the states other than the potential, block by block.
    pub fn at_rest(&self) -> Vec<Lanes> {
        let batch: Vec<_> =
            self.membrane.kinds[0].resting_state[1..].iter().map(|&value| [value; LANES]).collect();
        batch.repeat(self.sites.len() * Program::BLOCK)
    }

    /// Copies one state to the points that `field` is long enough for.
    pub fn read(&self, states: &[Lanes], state: usize, field: &mut [f64]) {
        let values = states.chunks(self.others()).flat_map(|batch| batch[state - 1]);
        for (&site, value) in self.sites.as_flattened().iter().zip(values) {
            if let Some(entry) = field.get_mut(site as usize) {
                *entry = value;
            }
        }
    }

    /// Sets one state from a field over all points.
    pub fn write(&self, states: &mut [Lanes], state: usize, field: &[f64]) {
        let values = states.chunks_mut(self.others()).flat_map(|batch| &mut batch[state - 1]);
        values.zip(self.sites.as_flattened()).for_each(|(value, &site)| *value = field[site as usize]);
    }
}

/// Halves the sites across their longest extent until each part is a block. A front then keeps few blocks busy.
fn gather_neighbours(sites: &mut [u32], place: &impl Fn(u32) -> Point) {
    if sites.len() <= BLOCK {
        return sites.sort_unstable();
    }
    let (low, high) = sites
        .iter()
        .map(|&site| place(site))
        .fold((place(sites[0]), place(sites[0])), |(low, high), at| (low.inf(&at), high.sup(&at)));
    let axis = (high - low).imax();
    let middle = sites.len().div_ceil(BLOCK) / 2 * BLOCK;
    sites.select_nth_unstable_by(middle, |&a, &b| place(a)[axis].total_cmp(&place(b)[axis]).then(a.cmp(&b)));
    let (near, far) = sites.split_at_mut(middle);
    gather_neighbours(near, place);
    gather_neighbours(far, place);
}
