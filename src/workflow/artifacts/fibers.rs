//! The file of the fibers stage, from which later stages rebuild the fiber field.

use std::path::PathBuf;

use crate::anatomy::fibers::{
    ATRIAL_FIELDS, BoundRule, Coordinates, DefinedOn, FiberField, FiberSettings, Frame, Given, Potentials,
};
use crate::formats::RawMesh;
use crate::formats::vtu::{self, Grid};
use crate::mesh::{Array, Chamber, Mesh};
use crate::workflow::job::Job;
use crate::workflow::provenance::Provenance;
use crate::workflow::stage::Stage;
use crate::{Error, Result};

const ROLE: &str = "fibers";
/// The arrays that hold the [`Potentials`], in double precision so that they come back exactly.
const POTENTIALS: [&str; 6] = ["phi_lv", "phi_rv", "transmural", "apicobasal", "phi_sides", LONGITUDINAL];
const LONGITUDINAL: &str = "longitudinal";
const COORDINATES: [&str; 3] = ["rotational", "ventricle", "aha_segment"];
/// The arrays that hold the directions from a file, so that later stages do without it.
const GIVEN: [&str; 2] = ["given_fiber", "given_sheet"];

pub fn save(
    job: &mut Job,
    mesh: &Mesh,
    field: &FiberField,
    potentials: Potentials,
    coordinates: Option<Coordinates>,
    given: Option<Given>,
) -> Result<()> {
    let arrays = point_arrays(&field.vertex_frames(mesh), potentials, coordinates);
    let mut grid = arrays.into_iter().fold(Grid::of(mesh, &mesh.points), Grid::with_point_array);
    grid = mesh.part_array().into_iter().fold(grid, Grid::with_cell_array);
    if let Some(node) = field.sinus_node() {
        let is_node = (0..mesh.points.len()).map(|vertex| i32::from(vertex == node));
        let is_in_bundle = field.bachmann_bundle().iter().map(|&is_in| i32::from(is_in));
        grid = grid
            .with_point_array(Array::integers("sinus_node", is_node))
            .with_cell_array(Array::integers("bachmann_bundle", is_in_bundle));
    }
    if let Some(Given { defined_on: site, fibers, sheets }) = given {
        let arrays = [Array::vectors(GIVEN[0], &fibers), Array::vectors(GIVEN[1], &sheets)];
        let attach = if site == DefinedOn::Vertices { Grid::with_point_array } else { Grid::with_cell_array };
        grid = arrays.into_iter().fold(grid, attach);
    }
    grid.write(&job.output(ROLE, "fibers.vtu")?)
}

/// The mesh as a file of fibers for itself.
pub fn as_file(mesh: &Mesh, point_arrays: Vec<Array>, cell_arrays: Vec<Array>) -> RawMesh {
    let mut file = RawMesh { points: mesh.points.clone(), point_arrays, ..RawMesh::default() };
    (file.cells.vertices, file.cells.arrays) = (mesh.cells.clone(), cell_arrays);
    file
}

fn point_arrays(frames: &[Frame], potentials: Potentials, coordinates: Option<Coordinates>) -> Vec<Array> {
    let axes = ["fiber", "sheet", "normal"].into_iter().enumerate().map(|(column, name)| {
        Array::vectors(name, &frames.iter().map(|frame| frame.axes.column(column).into()).collect::<Vec<_>>())
    });
    let mut arrays: Vec<_> = axes.collect();
    arrays.push(Array::scalars("depth", frames.iter().map(|frame| frame.depth)));
    let Potentials { left, right, transmural, apicobasal, side, longitudinal, atria } = potentials;
    let fields = POTENTIALS.into_iter().zip([left, right, transmural, apicobasal, side, longitudinal]);
    arrays.extend(fields.map(|(name, values)| Array::scalars(name, values)));
    if let Some(Coordinates { rotational, ventricle, aha_segment, .. }) = coordinates {
        arrays.extend([
            Array::scalars(COORDINATES[0], rotational),
            Array::integers(COORDINATES[1], ventricle.into_iter().map(|side| side as i32)),
            Array::integers(COORDINATES[2], aha_segment.into_iter().map(i32::from)),
        ]);
    }
    for (chamber, fields) in Chamber::ATRIA.into_iter().zip(atria.into_iter().flatten()) {
        arrays.extend(
            atrial_names(chamber).iter().zip(fields).map(|(name, values)| Array::scalars(name, values)),
        );
    }
    arrays
}

fn atrial_names(chamber: Chamber) -> [String; ATRIAL_FIELDS.len()] {
    ATRIAL_FIELDS.map(|field| format!("{}_{field}", chamber.key()))
}

/// The mesh and the fiber field of the stages upstream of this job.
pub fn load(job: &Job) -> Result<(Mesh, FiberField)> {
    let mesh = super::mesh::load(job.provenance)?.mesh;
    let field = FiberFile::read(job.provenance)?.field(&mesh, &job.settings().fibers)?;
    Ok((mesh, field))
}

/// The AHA segment of each vertex. The mesh must have a left ventricle.
pub fn load_segments(job: &Job, mesh: &Mesh) -> Result<Vec<u8>> {
    let [segments] = FiberFile::read(job.provenance)?.scalars([COORDINATES[2]], mesh.points.len())?;
    Ok(segments.into_iter().map(|segment| segment as u8).collect())
}

/// The file that the fibers stage wrote.
pub struct FiberFile {
    path: PathBuf,
    pub file: RawMesh,
}

impl FiberFile {
    pub fn read(provenance: &Provenance) -> Result<Self> {
        let path = provenance.file(Stage::Fibers, ROLE)?;
        Ok(Self { file: vtu::read(&path)?, path })
    }

    /// The fiber field. `settings` must be those that the stage used.
    pub fn field(&self, mesh: &Mesh, settings: &FiberSettings) -> Result<FiberField> {
        let [left, right, transmural, apicobasal, side, longitudinal] =
            self.scalars(POTENTIALS, mesh.points.len())?;
        let atrium =
            |chamber| self.scalars(atrial_names(chamber).each_ref().map(String::as_str), mesh.points.len());
        let atria =
            if mesh.is_whole_heart() { Some([atrium(Chamber::La)?, atrium(Chamber::Ra)?]) } else { None };
        let potentials = Potentials { left, right, transmural, apicobasal, side, longitudinal, atria };
        let rule = BoundRule::new(mesh, settings, self.given())?;
        FiberField::from_potentials(mesh, settings, rule, &potentials)
    }

    fn scalars<const N: usize>(&self, names: [&str; N], vertices: usize) -> Result<[Vec<f64>; N]> {
        let mut fields = names.map(|_| Vec::new());
        for (field, name) in fields.iter_mut().zip(names) {
            let array = self.file.point_array(name).filter(|array| array.values.len() == vertices);
            *field = array.map(|array| array.values.clone()).ok_or_else(|| {
                Error::input(
                    format!("{} has no array `{name}` for this mesh", self.path.display()),
                    "run `myobeat fibers` again with --force",
                )
            })?;
        }
        Ok(fields)
    }

    fn given(&self) -> Option<Given> {
        let sites =
            [(DefinedOn::Vertices, &self.file.point_arrays), (DefinedOn::Cells, &self.file.cells.arrays)];
        sites.into_iter().find_map(|(site, arrays)| {
            let [fibers, sheets] =
                GIVEN.map(|name| arrays.iter().find(|array| array.name == name)?.to_vectors());
            Some(Given { defined_on: site, fibers: fibers?, sheets: sheets? })
        })
    }
}
