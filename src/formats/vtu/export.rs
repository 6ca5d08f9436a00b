//! Whole meshes for other solvers, in VTK's formats.

use std::collections::HashMap;
use std::fmt::Write as _;
use std::io::{self, Write};

use vtkio::model::{
    Attribute, Attributes, ByteOrder, CellType, Cells, DataSet, FieldArray, IOBuffer, PolyDataPiece,
    UnstructuredGridPiece, Version, VertexNumbers, Vtk,
};
use vtkio::xml::VTKFile;

use super::Grid;
use crate::Result;
use crate::base::sort;
use crate::formats::outgoing::{CELL_FIBER, CELL_SHEET, FileSet, NamedPatch, Outgoing, PATCH};
use crate::mesh::topology::triangle_key;
use crate::mesh::{Array, Point, Sides, Storage};

/// Writes the tetrahedra and then the triangles.
pub fn write_vtu(mesh: &Outgoing, files: &mut FileSet) -> Result<()> {
    let grid =
        mixed_arrays(mesh).fold(Grid::mixed(&mesh.points, &mesh.cells, &mesh.faces), Grid::with_cell_array);
    let grid = mesh.point_arrays.iter().cloned().fold(grid, Grid::with_point_array);
    files.write("mesh", ".vtu", |out| out.write_all(&grid.to_bytes()?))
}

/// Writes legacy VTK 4.2, the last version that older programs read.
pub fn write_legacy(mesh: &Outgoing, files: &mut FileSet) -> Result<()> {
    let field = |arrays: &mut dyn Iterator<Item = Array>| {
        let entry = |array: Array| FieldArray {
            name: escaped(&array.name),
            elem: array.components as u32,
            data: buffer(&array),
        };
        let entries: Vec<_> = arrays.map(entry).collect();
        Vec::from_iter((!entries.is_empty()).then(|| Attribute::field("FieldData").with_field_data(entries)))
    };
    let data = Attributes {
        point: field(&mut mesh.point_arrays.iter().cloned()),
        cell: field(&mut mixed_arrays(mesh)),
    };
    let file = document(Version::new_legacy(4, 2), grid(mesh, &mesh.faces, data));
    files.write("mesh", ".vtk", |out| file.write_legacy(out).map_err(failure))
}

/// Writes the volume, a surface for each patch and the directions for svMultiPhysics, which counts from 1.
pub fn write_sv(mesh: &Outgoing, files: &mut FileSet) -> Result<()> {
    let numbers = |name: &str, indices: &mut dyn Iterator<Item = usize>| {
        Array::integers(name, indices.map(|index| index as i32 + 1))
    };
    let ids = |nodes: &mut dyn Iterator<Item = usize>, cells: &mut dyn Iterator<Item = usize>| Attributes {
        point: vec![attribute(&numbers("GlobalNodeID", nodes))],
        cell: vec![attribute(&numbers("GlobalElementID", cells))],
    };
    let mut write = |role: &str, ending: &str, data: DataSet| {
        files.write(role, ending, |out| out.write_all(xml(data)?.as_bytes()))
    };
    let volume_with = |array: Array| {
        let mut data = ids(&mut (0..mesh.points.len()), &mut (0..mesh.cells.len()));
        data.cell.push(attribute(&array));
        grid(mesh, &[], data)
    };
    write("mesh", ".vtu", volume_with(Array::integers("ModelRegionID", mesh.regions())))?;
    for (role, name) in [("fibers", CELL_FIBER), ("sheets", CELL_SHEET)] {
        if let Some(array) = mesh.cell_array(name) {
            write(
                role,
                &format!(".{role}.vtu"),
                volume_with(Array { name: "FIB_DIR".into(), ..array.clone() }),
            )?;
        }
    }
    let sides = Sides::of(&mesh.cells);
    let lone_sides = sides.coinciding().filter(|meeting| meeting.len() == 1);
    let owners: HashMap<_, _> =
        lone_sides.map(|side| (triangle_key(side[0].vertices(&mesh.cells)), side[0].cell())).collect();
    for NamedPatch { name, faces, .. } in mesh.named_patches() {
        let nodes = sort::distinct(faces.iter().flatten().copied());
        let own: Vec<_> =
            faces.iter().map(|face| face.map(|node| nodes.partition_point(|&other| other < node))).collect();
        let surface = PolyDataPiece {
            points: coordinates(nodes.iter().map(|&node| &mesh.points[node])),
            polys: Some(vertex_numbers(own.iter().map(|face| &face[..]))),
            data: ids(&mut nodes.iter().copied(), &mut faces.iter().map(|&face| owners[&triangle_key(face)])),
            ..PolyDataPiece::default()
        };
        write(
            &format!("{}_surface", name.to_lowercase()),
            &format!(".{name}.vtp"),
            DataSet::inline(surface),
        )?;
    }
    Ok(())
}

/// The cell arrays over the tetrahedra and then the triangles. Each kind has 0 in the arrays of the other.
fn mixed_arrays(mesh: &Outgoing) -> impl Iterator<Item = Array> {
    let patches = Array::integers(PATCH, mesh.cells.iter().map(|_| 0).chain(mesh.patches.iter().copied()));
    [patches]
        .into_iter()
        .chain(mesh.cell_arrays.iter().map(|array| Outgoing::padded(array, mesh.faces.len())))
}

fn document(version: Version, data: DataSet) -> Vtk {
    Vtk { version, title: "myobeat".into(), byte_order: ByteOrder::BigEndian, data, file_path: None }
}

/// Goes through `Display`, which vtkio has compiled. Its `write_xml` would compile the whole serialiser in this crate.
fn xml(data: DataSet) -> io::Result<String> {
    let file = VTKFile::try_from(document(Version::new_xml(1, 0), data)).map_err(failure)?;
    let mut text = String::new();
    write!(text, "{file}").map(|()| text).map_err(failure)
}

fn grid(mesh: &Outgoing, faces: &[[usize; 3]], data: Attributes) -> DataSet {
    let elements = || mesh.cells.iter().map(|cell| &cell[..]).chain(faces.iter().map(|face| &face[..]));
    let types =
        elements().map(|nodes| if nodes.len() == 4 { CellType::Tetra } else { CellType::Triangle }).collect();
    let cells = Cells { cell_verts: vertex_numbers(elements()), types };
    DataSet::inline(UnstructuredGridPiece { points: coordinates(mesh.points.iter()), cells, data })
}

fn vertex_numbers<'a>(elements: impl Iterator<Item = &'a [usize]>) -> VertexNumbers {
    let mut num_cells = 0;
    let mut vertices = Vec::new();
    for nodes in elements {
        vertices.extend([nodes.len()].iter().chain(nodes).map(|&number| number as u32));
        num_cells += 1;
    }
    VertexNumbers::Legacy { num_cells, vertices }
}

fn coordinates<'a>(points: impl Iterator<Item = &'a Point>) -> IOBuffer {
    IOBuffer::F64(points.flatten().copied().collect())
}

fn attribute(array: &Array) -> Attribute {
    Attribute::generic(&array.name, array.components as u32).with_data(buffer(array))
}

fn buffer(array: &Array) -> IOBuffer {
    match array.storage {
        Storage::I32 => IOBuffer::I32(array.values.iter().map(|&value| value as i32).collect()),
        Storage::F32 | Storage::F64 => IOBuffer::F64(array.values.clone()),
    }
}

/// A name must be one word, so VTK writes other bytes as in `%20`.
fn escaped(name: &str) -> String {
    let spelling = |byte: u8| {
        if byte.is_ascii_graphic() && byte != b'%' { char::from(byte).into() } else { format!("%{byte:02X}") }
    };
    if name.is_empty() { "unnamed".into() } else { name.bytes().map(spelling).collect() }
}

fn failure(cause: impl ToString) -> io::Error {
    io::Error::other(cause.to_string())
}
