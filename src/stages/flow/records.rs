//! The files of a flow: its mesh, a line of JSON for each sample, and its frames.
//!
//! A frame is its time (f64), then the positions, velocities, pressures and tracer at the vertices (f32), little-endian.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use crate::formats::vtu::{self, Grid};
use crate::mesh::{Array, Face, Mesh, Patch, Sides};
use crate::meshing::fluid_domain::{FluidDomain, ORIFICES, OpenVertices};
use crate::settings::to_json;
use crate::simulation::flow::{Frame, Sample};
use crate::workflow::recording::{Logs, Record, damaged, not_finite};
use crate::{Error, Result};

const ARRAYS: [&str; 3] = [ORIFICES[0], ORIFICES[1], "cap"];
const VALUES_PER_VERTEX: usize = 8;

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
    Ok((Mesh { points: file.points, cells, faces, hexahedra: Vec::new() }, [mitral, aortic, cap]))
}

impl Record for Sample {
    fn append_to(&self, logs: &mut Logs) -> Result<()> {
        let line = to_json(self);
        if line.as_object().into_iter().flatten().any(|(_, value)| value.is_null()) {
            return Err(not_finite("a figure of the flow", self.time_ms));
        }
        logs.samples.append(format!("{line}\n").as_bytes())
    }
}

impl Record for Frame {
    fn append_to(&self, logs: &mut Logs) -> Result<()> {
        let values =
            [&self.positions, &self.velocity, &self.pressure_mmhg, &self.tracer].into_iter().flatten();
        if values.clone().any(|&value| !(value as f32).is_finite()) {
            return Err(not_finite("the flow", self.time_ms));
        }
        let values = values.flat_map(|&value| (value as f32).to_le_bytes());
        logs.snapshots.append(&self.time_ms.to_le_bytes().into_iter().chain(values).collect::<Vec<_>>())
    }
}

pub struct FlowFrameFile {
    path: PathBuf,
    vertices: usize,
    pub count: usize,
}

impl FlowFrameFile {
    pub fn open(path: PathBuf, vertices: usize) -> Result<Self> {
        let length = path.metadata().map_err(|error| Error::reading(&path, &error))?.len() as usize;
        if length == 0 || !length.is_multiple_of(record_bytes(vertices)) {
            return Err(damaged(&path, &format!("it does not hold whole frames of {vertices} vertices")));
        }
        Ok(Self { path, vertices, count: length / record_bytes(vertices) })
    }

    pub fn read(&self, index: usize) -> Result<Frame> {
        let mut time = [0; 8];
        let mut bytes = vec![0; record_bytes(self.vertices) - 8];
        let fill = |mut file: File| {
            file.seek(SeekFrom::Start((index * record_bytes(self.vertices)) as u64))?;
            file.read_exact(&mut time).and_then(|()| file.read_exact(&mut bytes))
        };
        File::open(&self.path).and_then(fill).map_err(|error| Error::reading(&self.path, &error))?;
        let mut values = bytes.as_chunks().0.iter().map(|&bytes| f64::from(f32::from_le_bytes(bytes)));
        let [positions, velocity, pressure_mmhg, tracer] =
            [3, 3, 1, 1].map(|width| values.by_ref().take(width * self.vertices).collect());
        Ok(Frame { time_ms: f64::from_le_bytes(time), positions, velocity, pressure_mmhg, tracer })
    }
}

fn record_bytes(vertices: usize) -> usize {
    size_of::<f64>() + VALUES_PER_VERTEX * vertices * size_of::<f32>()
}
