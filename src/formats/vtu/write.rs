//! Compressed VTU files.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::Compression;
use flate2::write::ZlibEncoder;

use crate::base::parallel;
use crate::mesh::{Array, Mesh, Point, Storage, hexahedra};
use crate::{Error, Result};

/// The fastest level. Higher ones gain a few per cent on floating-point data.
const ZLIB_LEVEL: u32 = 1;
/// Blocks are packed in parallel. Their size is fixed, so that the bytes do not depend on the threads.
const BLOCK_BYTES: usize = 1 << 18;

/// The number of a cell's nodes, and VTK's code for its type.
const CELL_TYPES: [(usize, u8); 4] = [(2, 3), (3, 5), (4, 10), (8, 12)];

/// The content of one file. To write many frames on one mesh, make it once and clone it, which is free.
#[derive(Debug, Clone)]
pub struct Grid {
    /// The elements `Points` and `Cells`, packed.
    geometry: Arc<str>,
    point_count: usize,
    cell_count: usize,
    point_arrays: Vec<Array>,
    cell_arrays: Vec<Array>,
}

impl Grid {
    /// The mesh's own cells, with its vertices moved to `points`.
    pub fn of(mesh: &Mesh, points: &[Point]) -> Self {
        if mesh.hexahedra.is_empty() {
            return Self::tetrahedra(points, &mesh.cells);
        }
        Self::of_cells(points, mesh.hexahedra.iter())
    }

    /// A grid of lines, triangles, tetrahedra or hexahedra, told apart by their numbers of nodes.
    pub fn of_cells(points: &[Point], cells: impl Iterator<Item = impl AsRef<[usize]>>) -> Self {
        let index = |index: usize| i32::try_from(index).expect("meshes are limited in size").to_le_bytes();
        let (mut connectivity, mut offsets, mut types) = (Vec::new(), Vec::new(), Vec::new());
        for cell in cells {
            connectivity.extend(cell.as_ref().iter().copied().map(index));
            offsets.push(index(connectivity.len()));
            types.extend(CELL_TYPES.iter().filter(|kind| kind.0 == cell.as_ref().len()).map(|kind| kind.1));
        }
        let geometry = format!(
            "<Points>\n{}</Points>\n<Cells>\n{}{}{}</Cells>\n",
            array_element(&Array::vectors("Points", points)),
            data_element("Int32", "connectivity", 1, connectivity.as_flattened()),
            data_element("Int32", "offsets", 1, offsets.as_flattened()),
            data_element("UInt8", "types", 1, &types),
        );
        Self {
            geometry: geometry.into(),
            point_count: points.len(),
            cell_count: types.len(),
            point_arrays: Vec::new(),
            cell_arrays: Vec::new(),
        }
    }

    pub fn tetrahedra(points: &[Point], cells: &[[usize; 4]]) -> Self {
        Self::mixed(points, cells, &[])
    }

    pub fn triangles(points: &[Point], cells: &[[usize; 3]]) -> Self {
        Self::mixed(points, &[], cells)
    }

    pub fn mixed(points: &[Point], tetrahedra: &[[usize; 4]], triangles: &[[usize; 3]]) -> Self {
        Self::of_cells(points, tetrahedra.as_flattened().chunks(4).chain(triangles.as_flattened().chunks(3)))
    }

    /// The first scalar and the first vector array become the ones that ParaView shows and warps by.
    pub fn with_point_array(mut self, array: Array) -> Self {
        assert_eq!(array.items(), self.point_count, "point array {}", array.name);
        self.point_arrays.push(array);
        self
    }

    /// Adds a cell array, which on hexahedra may have an item for each of their tetrahedra.
    pub fn with_cell_array(mut self, mut array: Array) -> Self {
        if array.items() == hexahedra::TETRAHEDRA * self.cell_count {
            array = array.pick((0..array.items()).step_by(hexahedra::TETRAHEDRA));
        }
        assert_eq!(array.items(), self.cell_count, "cell array {}", array.name);
        self.cell_arrays.push(array);
        self
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        self.to_bytes()
            .and_then(|bytes| std::fs::write(path, bytes))
            .map_err(|cause| Error::writing(path, cause))
    }

    pub fn to_bytes(&self) -> io::Result<Vec<u8>> {
        let mut out = Vec::new();
        writeln!(
            out,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" \
             header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n<UnstructuredGrid>\n\
             <Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">",
            self.point_count, self.cell_count
        )?;
        write_section(&mut out, "PointData", &self.point_arrays)?;
        write_section(&mut out, "CellData", &self.cell_arrays)?;
        writeln!(out, "{}</Piece>\n</UnstructuredGrid>\n</VTKFile>", self.geometry)?;
        Ok(out)
    }
}

fn write_section(out: &mut Vec<u8>, section: &str, arrays: &[Array]) -> io::Result<()> {
    write!(out, "<{section}")?;
    for (role, components) in [("Scalars", 1), ("Vectors", 3)] {
        if let Some(array) = arrays.iter().find(|array| array.components == components) {
            write!(out, " {role}=\"{}\"", escape(&array.name))?;
        }
    }
    writeln!(out, ">")?;
    arrays.iter().try_for_each(|array| out.write_all(array_element(array).as_bytes()))?;
    writeln!(out, "</{section}>")
}

fn array_element(array: &Array) -> String {
    let values = array.values.iter();
    let (kind, bytes): (_, Vec<u8>) = match array.storage {
        Storage::F64 => ("Float64", values.flat_map(|value| value.to_le_bytes()).collect()),
        Storage::F32 => ("Float32", values.flat_map(|&value| (value as f32).to_le_bytes()).collect()),
        Storage::I32 => ("Int32", values.flat_map(|&value| (value as i32).to_le_bytes()).collect()),
    };
    data_element(kind, &array.name, array.components, &bytes)
}

fn data_element(kind: &str, name: &str, components: usize, bytes: &[u8]) -> String {
    let pack = |block: &[u8]| {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(ZLIB_LEVEL));
        encoder.write_all(block).and_then(|()| encoder.finish()).expect("packing in memory cannot fail")
    };
    let blocks = parallel::map(&Vec::from_iter(bytes.chunks(BLOCK_BYTES)), |&block| pack(block));
    // The count, the length of a block and of a shorter last one, and the packed lengths.
    let lengths =
        [blocks.len(), BLOCK_BYTES, bytes.len() % BLOCK_BYTES].into_iter().chain(blocks.iter().map(Vec::len));
    let header = lengths.flat_map(|length| (length as u64).to_le_bytes()).collect();
    let [header, blocks] = [header, blocks.concat()].map(|bytes| BASE64_STANDARD.encode(bytes));
    // meshio gives scalars a second axis where the count of components is stated.
    let components =
        if components > 1 { format!(" NumberOfComponents=\"{components}\"") } else { String::new() };
    let name = escape(name);
    format!(
        "<DataArray type=\"{kind}\" Name=\"{name}\"{components} format=\"binary\">{header}{blocks}</DataArray>\n"
    )
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
