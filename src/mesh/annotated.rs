//! A mesh with the arrays that came with it.

use super::refine::{edges, refine};
use super::{Array, Mesh};

#[derive(Debug, Clone, PartialEq)]
pub struct Annotated {
    pub mesh: Mesh,
    pub point_arrays: Vec<Array>,
    pub cell_arrays: Vec<Array>,
}

impl From<Mesh> for Annotated {
    fn from(mesh: Mesh) -> Self {
        Self { mesh, point_arrays: Vec::new(), cell_arrays: Vec::new() }
    }
}

impl Annotated {
    /// New vertices take the mean of their edge's ends, and new cells their parent's values.
    pub fn refined(mut self) -> Self {
        for array in &mut self.point_arrays {
            let mean = |(a, b)| array.item(a).iter().zip(array.item(b)).map(|(a, b)| a.midpoint(*b));
            let middles: Vec<_> = edges(&self.mesh).into_iter().flat_map(mean).collect();
            array.values.extend(middles);
        }
        for array in &mut self.cell_arrays {
            *array = array.pick((0..8 * array.items()).map(|sub_element| sub_element / 8));
        }
        Self { mesh: refine(&self.mesh), ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::meshing::ideal;

    #[test]
    fn arrays_follow_a_refinement() {
        let annotate = |mesh: Mesh| {
            let is_low = |cell: &[usize; 4]| cell.iter().all(|&vertex| mesh.points[vertex].z <= 1.0);
            let cell_arrays = vec![Array::integers("low", mesh.cells.iter().map(|cell| is_low(cell).into()))];
            Annotated { point_arrays: vec![Array::vectors("position", &mesh.points)], cell_arrays, mesh }
        };
        let coarse = ideal::slab([2.0; 3], 1.0);
        assert!(annotate(refine(&coarse)) == annotate(coarse).refined());
    }
}
