use super::*;
use crate::mesh::tests::assert_sound;
use crate::meshing::ideal;

fn samples() -> [(Mesh, Kind); 2] {
    [(ideal::lv(14.0), Kind::LinearTetrahedron), (ideal::wedge(16.0), Kind::Hexahedron)]
}

#[test]
fn the_fine_cells_make_a_sound_mesh_with_the_same_patches() {
    for (mesh, kind) in samples() {
        let lattice = Lattice::new(&mesh, kind, 3);
        let faces = Patch::ALL.into_iter().flat_map(|patch| lattice.faces_of(&mesh, patch)).collect();
        let parts = |child: Child| match kind {
            Kind::Hexahedron => hexahedra::split(&child.nodes).to_vec(),
            _ => child.tetrahedra().collect(),
        };
        let cells = lattice.children().flat_map(parts).collect();
        let fine = Mesh { points: lattice.points.clone(), cells, faces, hexahedra: Vec::new() };
        assert_sound(&fine);
        assert_eq!((fine.cells.len(), fine.faces.len()), (27 * mesh.cells.len(), 9 * mesh.faces.len()));
        assert_eq!(fine.points[..mesh.points.len()], mesh.points);
    }
}

#[test]
fn a_coarser_lattice_interpolates_the_positions_of_a_finer_one() {
    for (mesh, kind) in samples() {
        let [coarse, fine] = [2, 6].map(|divisions| Lattice::new(&mesh, kind, divisions));
        let interpolation = fine.interpolation_from(&coarse);
        for (node, point) in fine.points.iter().enumerate() {
            let found: Point =
                interpolation.row(node).map(|(from, weight)| weight * coarse.points[from]).sum();
            assert!((found - point).norm() < 1e-10);
        }
        assert!(
            fine.nodes_of(&coarse)
                .iter()
                .zip(&coarse.points)
                .all(|(&node, point)| (fine.points[node] - point).norm() < 1e-10)
        );
    }
}

#[test]
fn a_regular_grid_divides_into_a_regular_grid() {
    let lattice = Lattice::new(&ideal::slab([2.0, 1.0, 1.0], 1.0), Kind::LinearTetrahedron, 5);
    for simplex in lattice.children().flat_map(|child| child.simplices(&lattice.points)) {
        let corners = simplex.nodes.map(|node| lattice.points[node]);
        let edges = corners.iter().flat_map(|a| corners.iter().map(move |b| a - b));
        assert!(edges.into_iter().all(|edge| edge.min() > -1e-12 || edge.max() < 1e-12));
        assert!((simplex.volume - 0.008 / 6.0).abs() < 1e-15);
    }
}
