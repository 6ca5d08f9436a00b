//! Which rank has which cells: recursive coordinate bisection (Berger and Bokhari 1987).

use super::{Mesh, Point};
use crate::base::bisection;
use crate::comm::{Partition, Ranks};

impl Mesh {
    /// The number of elements to partition: the hexahedra, or else the tetrahedra.
    pub fn element_count(&self) -> usize {
        if self.hexahedra.is_empty() { self.cells.len() } else { self.hexahedra.len() }
    }

    /// This rank's partition of `cells` that are the mesh's tetrahedra or its hexahedra, with any nodes.
    pub fn partition<N: Iterator<Item = usize>>(
        &self,
        ranks: Ranks,
        cells: usize,
        nodes_of: impl Fn(usize) -> N,
    ) -> Partition {
        if ranks.is_serial() {
            return Partition::default();
        }
        let owners = self.owners(ranks.count());
        let owners: Vec<_> = (0..cells).map(|cell| owners[cell * owners.len() / cells]).collect();
        Partition::new(ranks, &owners, nodes_of)
    }

    fn owners(&self, ranks: usize) -> Vec<u32> {
        let elements = self.cells.chunks(self.cells.len() / self.element_count());
        let centres: Vec<Point> = elements
            .map(|cells| cells.as_flattened().iter().map(|&vertex| self.points[vertex]).sum())
            .collect();
        let mut owners = vec![0; centres.len()];
        assign(&mut Vec::from_iter(0..centres.len()), &centres, 0..ranks, &mut owners);
        owners
    }
}

fn assign(elements: &mut [usize], centres: &[Point], ranks: std::ops::Range<usize>, owners: &mut [u32]) {
    if ranks.len() == 1 {
        return elements.iter().for_each(|&element| owners[element] = ranks.start as u32);
    }
    let lower = ranks.len() / 2;
    let [near, far] = bisection::split(elements, centres, elements.len() * lower / ranks.len());
    assign(near, centres, ranks.start..ranks.start + lower, owners);
    assign(far, centres, ranks.start + lower..ranks.end, owners);
}

#[cfg(test)]
mod tests {
    use crate::meshing::ideal;

    #[test]
    fn any_number_of_ranks_get_equal_shares_with_few_vertices_in_common() {
        let mesh = ideal::lv(4.0);
        for ranks in [2, 3, 7] {
            let owners = mesh.owners(ranks);
            let mut seen = vec![0u8; mesh.points.len()];
            for rank in 0..ranks as u32 {
                let share = owners.iter().filter(|&&owner| owner == rank).count();
                assert!(share.abs_diff(owners.len() / ranks) <= 2, "{share} of {}", owners.len());
            }
            for (cell, owner) in mesh.cells.iter().zip(owners) {
                cell.iter().for_each(|&vertex| seen[vertex] |= 1 << owner);
            }
            let shared = seen.iter().filter(|ranks| ranks.count_ones() > 1).count();
            assert!(4 * shared < seen.len(), "{shared} of {}", seen.len());
        }
    }
}
