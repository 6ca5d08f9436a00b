//! Writes XDMF. The facets get a file of their own, since meshio reads one grid a file.
//!
//! The mesh and its tags are text, which DOLFINx reads in either of its encodings. Fields are in HDF5, where io4dolfinx needs them.
//! In its default encoding, DOLFINx opens the HDF5 file even if nothing is in it.

use std::io::{self, Write};

use hdf5_writer::{DatasetBuilder, Hdf5Builder, WriteOptions};
use quick_xml::escape::escape;

use super::markers::{self, CELL_TAGS, FACET_TAGS, Markers};
use crate::Result;
use crate::formats::outgoing::{FileSet, Outgoing, PATCH, REGION};
use crate::mesh::{Array, Storage};

pub fn write(mesh: &Outgoing, files: &mut FileSet) -> Result<()> {
    let regions = Array::integers(REGION, mesh.regions());
    let patches = Array::integers(PATCH, mesh.patches.iter().copied());
    let mut volume = XdmfFile::new(files.stem.clone());
    let cells = volume.shape(Format::Text, mesh, &mesh.cells);
    // DOLFINx takes a grid's first attribute for its tags.
    let on_cells = [&regions].into_iter().chain(mesh.cell_arrays.iter().filter(|array| array.name != REGION));
    let arrays =
        on_cells.map(|array| ("Cell", array)).chain(mesh.point_arrays.iter().map(|array| ("Node", array)));
    let attributes: String = arrays.map(|(center, array)| volume.attribute(center, array)).collect();
    volume.grids += &grid("mesh", &[&cells, &attributes]);
    // cardiac-geometries looks only at a file of this name.
    if files.stem == markers::STEM {
        volume.add_fenics_grids(mesh, &regions, &patches);
    }
    volume.save("mesh", files)?;

    let mut surface = XdmfFile::new(format!("{}_facets", files.stem));
    surface.grids = grid(
        "facets",
        &[&surface.shape(Format::Text, mesh, &mesh.faces), &surface.attribute("Cell", &patches)],
    );
    surface.save("facets", files)?;
    if files.stem == markers::STEM {
        let mut names = Markers::new();
        names.extend(mesh.named_patches().into_iter().map(|patch| (patch.name, (patch.tag, 2))));
        files.write_named("markers", markers::FILE.into(), |out| Ok(serde_json::to_writer(out, &names)?))?;
    }
    Ok(())
}

fn grid(name: &str, parts: &[&str]) -> String {
    format!("<Grid Name=\"{name}\" GridType=\"Uniform\">\n{}</Grid>\n", parts.concat())
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Text,
    Hdf5,
}

struct XdmfFile {
    stem: String,
    grids: String,
    datasets: Vec<Array>,
}

impl XdmfFile {
    fn new(stem: String) -> Self {
        Self { stem, grids: String::new(), datasets: Vec::new() }
    }

    /// Adds the grids again, as cardiac-geometries lays out a mesh and its tags, and DOLFINx a function.
    fn add_fenics_grids(&mut self, mesh: &Outgoing, regions: &Array, patches: &Array) {
        let cells = self.shape(Format::Hdf5, mesh, &mesh.cells);
        let faces = self.shape(Format::Hdf5, mesh, &mesh.faces);
        self.grids += &grid("Mesh", &[&cells]);
        for (name, shape, tags) in [(CELL_TAGS, &cells, regions), (FACET_TAGS, &faces, patches)] {
            let attribute = self.attribute("Cell", &Array { name: name.into(), ..tags.clone() });
            self.grids += &grid(name, &[shape, &attribute]);
        }
        for array in
            mesh.point_arrays.iter().filter(|array| ["fiber", "sheet", "normal"].contains(&&*array.name))
        {
            let step = grid(&array.name, &[&cells, "<Time Value=\"0\"/>\n", &self.attribute("Node", array)]);
            self.grids += &format!(
                "<Grid Name=\"{}\" GridType=\"Collection\" CollectionType=\"Temporal\">\n{step}</Grid>\n",
                array.name
            );
        }
    }

    fn shape<const CORNERS: usize>(
        &mut self,
        format: Format,
        mesh: &Outgoing,
        elements: &[[usize; CORNERS]],
    ) -> String {
        let kind = if CORNERS == 4 { "Tetrahedron" } else { "Triangle" };
        let count = elements.len();
        let vertices = Array::integers("", elements.iter().flatten().map(|&vertex| vertex as i32));
        format!(
            "<Topology TopologyType=\"{kind}\" NumberOfElements=\"{count}\" NodesPerElement=\"{CORNERS}\">{}</Topology>\n\
             <Geometry GeometryType=\"XYZ\">{}</Geometry>\n",
            self.item(format, &Array { components: CORNERS, ..vertices }),
            self.item(format, &Array::vectors("", &mesh.points)),
        )
    }

    fn attribute(&mut self, center: &str, array: &Array) -> String {
        let kind = match array.components {
            1 => "Scalar",
            3 => "Vector",
            _ => "Matrix",
        };
        let item = self.item(if is_whole(array) { Format::Text } else { Format::Hdf5 }, array);
        format!(
            "<Attribute Name=\"{}\" AttributeType=\"{kind}\" Center=\"{center}\">{item}</Attribute>\n",
            escape(&array.name)
        )
    }

    fn item(&mut self, format: Format, array: &Array) -> String {
        let (kind, width) = if is_whole(array) { ("Int", 4) } else { ("Float", 8) };
        let (format, content) = if format == Format::Text {
            let row = |row: &[f64]| row.iter().map(f64::to_string).collect::<Vec<_>>().join(" ") + "\n";
            ("XML", "\n".to_owned() + &array.values.chunks(array.components).map(row).collect::<String>())
        } else {
            // Datasets are numbered, since an array's name may hold any letter.
            let name = format!("data{}", self.datasets.len());
            let place = escape(&format!("{}.h5:/{name}", self.stem)).into_owned();
            self.datasets.push(Array { name, ..array.clone() });
            ("HDF", place)
        };
        let size = dimensions(array).iter().map(u64::to_string).collect::<Vec<_>>().join(" ");
        format!(
            r#"<DataItem Dimensions="{size}" NumberType="{kind}" Precision="{width}" Format="{format}">{content}</DataItem>"#
        )
    }

    fn save(self, role: &str, files: &mut FileSet) -> Result<()> {
        files.write_named(role, format!("{}.xdmf", self.stem), |out| {
            writeln!(
                out,
                "<?xml version=\"1.0\"?>\n<Xdmf Version=\"3.0\">\n<Domain>\n{}</Domain>\n</Xdmf>",
                self.grids
            )
        })?;
        files.write_named(&format!("{role}_data"), format!("{}.h5", self.stem), |out| {
            out.write_all(&encode(&self.datasets).map_err(io::Error::other)?)
        })
    }
}

fn is_whole(array: &Array) -> bool {
    array.storage == Storage::I32 && array.values.iter().all(|value| value.fract() == 0.0)
}

fn dimensions(array: &Array) -> Vec<u64> {
    [array.items()]
        .into_iter()
        .chain(Some(array.components).filter(|&count| count > 1))
        .map(|count| count as u64)
        .collect()
}

fn encode(datasets: &[Array]) -> std::result::Result<Vec<u8>, hdf5_writer::Error> {
    let mut file = Hdf5Builder::new();
    for array @ Array { name, values, .. } in datasets {
        file = file.dataset(if is_whole(array) {
            DatasetBuilder::typed_data(
                name,
                dimensions(array),
                &values.iter().map(|&value| value as i32).collect::<Vec<_>>(),
            )?
        } else {
            DatasetBuilder::typed_data(name, dimensions(array), values)?
        });
    }
    file.into_plan()?.encode(WriteOptions::default())
}
