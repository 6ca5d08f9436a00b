//! A fast layer on the endocardium, standing in for the Purkinje system.
//!
//! It is a conducting sheet on the surface's triangles and not a layer of cells, which in a wall one
//! element thick would be the whole wall. It does not deform.

use super::cable::Cable;
use super::medium::{Medium, ventricular_nodes};
use crate::fem::refined_mesh::RefinedMesh;
use crate::mesh::{Chamber, Face, Mesh};

/// The layer's triangles, which leave out scars. There are none beside a Purkinje tree.
pub fn faces(medium: &Medium) -> Vec<Face> {
    let settings = &medium.settings;
    if settings.endocardial_velocity_mm_per_ms == 0.0 || settings.purkinje.tree {
        return Vec::new();
    }
    living_endocardium(medium, |_| true)
}

/// The triangles outside scars that line the `wanted` ventricles.
pub fn living_endocardium(medium: &Medium, wanted: impl Fn(Chamber) -> bool) -> Vec<Face> {
    let linings = linings(medium.anatomy.mesh, &medium.ep_mesh).filter(|(ventricle, _)| wanted(*ventricle));
    let faces = linings.flat_map(|(_, faces)| faces);
    faces.filter(|face| face.vertices.iter().all(|&node| medium.cell_types[node].is_some())).collect()
}

/// Each ventricle with the triangles of its endocardium, without a whole heart's valve plates.
pub fn linings(mesh: &Mesh, ep_mesh: &RefinedMesh) -> impl Iterator<Item = (Chamber, Vec<Face>)> {
    let is_muscle = ventricular_nodes(mesh, ep_mesh);
    mesh.cavities().into_iter().filter(|cavity| cavity.chamber.is_ventricle()).map(move |cavity| {
        let mut faces = ep_mesh.faces_of(mesh, cavity.endocardium);
        faces.retain(|face| face.vertices.iter().all(|&node| is_muscle[node]));
        (cavity.chamber, faces)
    })
}

/// The layer's contributions to the stiffness between pairs of nodes.
pub fn couplings(medium: &Medium, cable: &Cable) -> Vec<([usize; 2], f64)> {
    let points = &medium.ep_mesh.points;
    let faces = faces(medium);
    let velocity = medium.settings.endocardial_velocity_mm_per_ms;
    let [along, across, _] =
        medium.settings.diffusivities().map(|diffusivity| cable.fine_velocity(diffusivity));
    let mut node_areas = vec![0.0; points.len()];
    for face in &faces {
        face.vertices.into_iter().for_each(|node| node_areas[node] += face.area_normal(points).norm() / 3.0);
    }
    medium.ep_mesh.partition.add_shared(&mut node_areas, 1);
    let of_face = |face: &Face| {
        let area = face.area_normal(points).norm();
        let nodes = face.vertices;
        // The height of an equilateral triangle of this area.
        let spacing = (area * 3f64.sqrt()).sqrt();
        let needed_for = |velocity: f64| spacing.powi(2) * cable.coupling_for(velocity / spacing);
        let of_muscle = (needed_for(along) + needed_for(across)) / 2.0;
        let diffusivity = (needed_for(velocity) - of_muscle).max(0.0);
        // The sheet has to charge all the tissue that is lumped into its nodes.
        let thickness = nodes.iter().map(|&node| medium.volumes[node] / node_areas[node]).sum::<f64>() / 3.0;
        [0, 1, 2].map(|corner| {
            let [a, b, opposite] = [0, 1, 2].map(|step| nodes[(corner + step) % 3]);
            let product = (points[a] - points[opposite]).dot(&(points[b] - points[opposite]));
            ([a, b], -diffusivity * thickness * product / (4.0 * area))
        })
    };
    faces.iter().flat_map(of_face).collect()
}
