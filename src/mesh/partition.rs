//! Which rank has which cells: recursive coordinate bisection (Berger and Bokhari 1987).

use super::{Mesh, Point};
use crate::comm::{Partition, Ranks};

impl Mesh {
    /// What is never split between ranks: the hexahedra, or else the tetrahedra.
    pub fn bricks(&self) -> usize {
        if self.hexahedra.is_empty() { self.cells.len() } else { self.hexahedra.len() }
    }

    /// This rank's part of `cells` that are the mesh's tetrahedra or its hexahedra, with any nodes.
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
        let bricks = self.cells.chunks(self.cells.len() / self.bricks());
        let centres =
            bricks.map(|cells| cells.as_flattened().iter().map(|&vertex| self.points[vertex]).sum());
        let (mut bricks, mut owners): (Vec<_>, _) = (centres.zip(0..).collect(), vec![0; self.bricks()]);
        bisect(&mut bricks, 0..ranks, &mut owners);
        owners
    }
}

fn bisect(bricks: &mut [(Point, usize)], ranks: std::ops::Range<usize>, owners: &mut [u32]) {
    if ranks.len() == 1 {
        return bricks.iter().for_each(|&(_, brick)| owners[brick] = ranks.start as u32);
    }
    let first = bricks[0].0;
    let (low, high) = bricks.iter().fold((first, first), |(low, high), (at, _)| (low.inf(at), high.sup(at)));
    let axis = (high - low).imax();
    let lower = ranks.len() / 2;
    let middle = bricks.len() * lower / ranks.len();
    bricks.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
    let (near, far) = bricks.split_at_mut(middle);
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
