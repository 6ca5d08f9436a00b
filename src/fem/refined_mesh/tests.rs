use super::*;
use crate::mesh::tests::assert_sound;
use crate::meshing::ideal;

fn samples() -> [(Mesh, Kind); 2] {
    [(ideal::lv(14.0), Kind::LinearTetrahedron), (ideal::wedge(16.0), Kind::Hexahedron)]
}

#[test]
fn the_fine_cells_make_a_sound_mesh_with_the_same_patches() {
    for (mesh, kind) in samples() {
        let ep_mesh = RefinedMesh::new(&mesh, kind, 3);
        let faces = Patch::ALL.into_iter().flat_map(|patch| ep_mesh.faces_of(&mesh, patch)).collect();
        let parts = |sub_element: SubElement| match kind {
            Kind::Hexahedron => hexahedra::split(&sub_element.nodes).to_vec(),
            _ => sub_element.tetrahedra().collect(),
        };
        let cells = ep_mesh.sub_elements().flat_map(parts).collect();
        let fine = Mesh { points: ep_mesh.points.clone(), cells, faces, ..Mesh::default() };
        assert_sound(&fine);
        assert_eq!((fine.cells.len(), fine.faces.len()), (27 * mesh.cells.len(), 9 * mesh.faces.len()));
        assert_eq!(fine.points[..mesh.points.len()], mesh.points);
    }
}

#[test]
fn a_coarser_mesh_interpolates_the_positions_of_a_finer_one() {
    for (mesh, kind) in samples() {
        let [coarse, fine] = [2, 6].map(|divisions| RefinedMesh::new(&mesh, kind, divisions));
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
    let ep_mesh = RefinedMesh::new(&ideal::slab([2.0, 1.0, 1.0], 1.0), Kind::LinearTetrahedron, 5);
    for simplex in ep_mesh.sub_elements().flat_map(|sub_element| sub_element.simplices(&ep_mesh.points)) {
        let corners = simplex.nodes.map(|node| ep_mesh.points[node]);
        let edges = corners.iter().flat_map(|a| corners.iter().map(move |b| a - b));
        assert!(edges.into_iter().all(|edge| edge.min() > -1e-12 || edge.max() < 1e-12));
        assert!((simplex.volume - 0.008 / 6.0).abs() < 1e-15);
    }
}
