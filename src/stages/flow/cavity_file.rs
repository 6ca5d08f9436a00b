//! The file of a flow's mesh.

use std::path::Path;

use crate::Result;
use crate::formats::vtu::{self, Grid};
use crate::mesh::{Array, Face, Mesh, Patch, Sides};
use crate::meshing::fluid_domain::{FluidDomain, ORIFICES, OpenVertices};
use crate::workflow::recording::damaged;

const ARRAYS: [&str; 3] = [ORIFICES[0], ORIFICES[1], "cap"];

/// Writes the mesh, with the open share of each vertex's surface for each orifice as imaged, and whether it lies on a cap.
pub fn write_cavity(path: &Path, domain @ FluidDomain { mesh, .. }: &FluidDomain) -> Result<()> {
    let array = |(name, orifice): (&str, OpenVertices)| {
        let mut shares = vec![0.0; mesh.points.len()];
        orifice.into_iter().for_each(|(vertex, share)| shares[vertex] = share);
        Array::scalars(name, shares)
    };
    let [mitral, aortic] = domain.orifices(&mesh.points);
    let arrays = ARRAYS.into_iter().zip([mitral, aortic, domain.caps.concat()]).map(array);
    arrays.fold(Grid::of(mesh, &mesh.points), Grid::with_point_array).write(path)
}

/// Reads the mesh, and its arrays for the mitral orifice, the aortic orifice and the caps.
pub fn read_cavity(path: &Path) -> Result<(Mesh, [Vec<f64>; 3])> {
    let file = vtu::read(path)?;
    let [Some(mitral), Some(aortic), Some(cap)] =
        ARRAYS.map(|name| file.point_array(name).map(|array| array.values.clone()))
    else {
        return Err(damaged(path, "it has no orifices"));
    };
    let cells = file.cells.vertices;
    let faces = Sides::of(&cells)
        .boundary(&cells)
        .into_iter()
        .map(|vertices| Face { vertices, patch: Patch::Other })
        .collect();
    Ok((Mesh { points: file.points, cells, faces, ..Mesh::default() }, [mitral, aortic, cap]))
}
