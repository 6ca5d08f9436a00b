//! Which rank has which cells: recursive coordinate bisection (Berger and Bokhari 1987).

use super::{Mesh, Point};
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
        let centres =
            elements.map(|cells| cells.as_flattened().iter().map(|&vertex| self.points[vertex]).sum());
        let (mut elements, mut owners): (Vec<_>, _) =
            (centres.zip(0..).collect(), vec![0; self.element_count()]);
        bisect(&mut elements, 0..ranks, &mut owners);
        owners
    }
}

fn bisect(elements: &mut [(Point, usize)], ranks: std::ops::Range<usize>, owners: &mut [u32]) {
    if ranks.len() == 1 {
        return elements.iter().for_each(|&(_, element)| owners[element] = ranks.start as u32);
    }
    let first = elements[0].0;
    let (low, high) =
        elements.iter().fold((first, first), |(low, high), (at, _)| (low.inf(at), high.sup(at)));
    let axis = (high - low).imax();
    let lower = ranks.len() / 2;
    let middle = elements.len() * lower / ranks.len();
    elements.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
    let (near, far) = elements.split_at_mut(middle);
    bisect(near, ranks.start..ranks.start + lower, owners);
    bisect(far, ranks.start + lower..ranks.end, owners);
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
