//! The `fibers` stage: Laplace solves, then fiber, sheet and normal directions, and coordinates.

use std::path::PathBuf;

use serde::Serialize;

use crate::anatomy::fibers::{
    Coordinates, FiberField, FiberSettings, Frame, Given, Potentials, Recipe, Rule, Septum, Site,
    usual_fibers,
};
use crate::base::progress::reached;
use crate::formats::vtu::{self, Grid};
use crate::formats::{self, Content, RawMesh};
use crate::mesh::{Annotated, Array, Landmarks, Mesh};
use crate::workflow::job::Job;
use crate::workflow::stage::Stage;
use crate::{Error, Result};

pub const ROLE: &str = "fibers";
/// The arrays that hold the [`Potentials`], in double precision so that they come back exactly.
const POTENTIALS: [&str; 6] = ["phi_lv", "phi_rv", "transmural", "apicobasal", "phi_sides", LONGITUDINAL];
const LONGITUDINAL: &str = "longitudinal";
const COORDINATES: [&str; 3] = ["rotational", "ventricle", "aha_segment"];
/// The arrays that hold the directions from a file, so that later stages do without it.
const GIVEN: [&str; 2] = ["given_fiber", "given_sheet"];

#[derive(Debug, Serialize)]
pub struct FiberResults {
    /// Counting from 0.
    apex_vertex: usize,
    apex_mm: [f64; 3],
    base_centre_mm: [f64; 3],
    long_axis: [f64; 3],
    #[serde(skip_serializing_if = "Option::is_none")]
    septum: Option<Septum>,
}

pub fn run(job: &mut Job) -> Result<FiberResults> {
    let settings = &job.settings().fibers;
    let progress = job.progress();
    let (mesh, given) = with_given_directions(super::mesh::load_annotated(job)?, job)?;
    progress.start("fibers");
    let recipe = Recipe::new(&mesh, settings, given.clone())?;
    let potentials = Potentials::solve(&mesh)?;
    reached(progress, 0.6)?;
    let field = FiberField::from_potentials(&mesh, settings, recipe, &potentials)?;
    let landmarks = Landmarks::of(&mesh);
    let (coordinates, septum) = Coordinates::of(&mesh, &landmarks, &potentials, &field, settings)?.unzip();
    if septum.is_some_and(|septum| septum.is_assumed()) {
        progress
            .note("fibers: the septum's side is assumed for the AHA segments; set fibers.septum_direction");
    }

    let arrays = point_arrays(&field.vertex_frames(&mesh), potentials, coordinates);
    let mut grid = arrays.into_iter().fold(Grid::of(&mesh, &mesh.points), Grid::with_point_array);
    if let Some(Given { site, fibers, sheets }) = given {
        let arrays = [Array::vectors(GIVEN[0], &fibers), Array::vectors(GIVEN[1], &sheets)];
        let attach = if site == Site::Vertices { Grid::with_point_array } else { Grid::with_cell_array };
        grid = arrays.into_iter().fold(grid, attach);
    }
    grid.write(&job.output(ROLE, "fibers.vtu")?)?;

    let Landmarks { apex, base_centre, long_axis } = landmarks;
    Ok(FiberResults {
        apex_vertex: apex,
        apex_mm: mesh.points[apex].into(),
        base_centre_mm: base_centre.into(),
        long_axis: long_axis.into(),
        septum,
    })
}

/// The bare mesh, and under the rule `file` the directions on it.
fn with_given_directions(annotated: Annotated, job: &Job) -> Result<(Mesh, Option<Given>)> {
    let settings = &job.settings().fibers;
    let Annotated { mesh, point_arrays, cell_arrays } = annotated;
    if settings.rule != Rule::File {
        if let Some((_, Array { name, .. })) = usual_fibers(&point_arrays, &cell_arrays) {
            job.progress().note(&format!(
                "fibers: the mesh came with the array {name:?}, but a rule is used; --rule file uses the array"
            ));
        }
        return Ok((mesh, None));
    }
    let (file, name) = if let Some(path) = &settings.file {
        let Content::Mesh(file) = formats::read(path)? else {
            return Err(Error::input(
                format!("fibers.file {} is an image", path.display()),
                "give a mesh with a vector on each point or cell",
            ));
        };
        (*file, path.display().to_string())
    } else {
        (as_file(&mesh, point_arrays, cell_arrays), "the mesh".into())
    };
    let given = Given::matched(&mesh, &file, &name, settings, job.progress())?;
    if given.is_uniform() && !mesh.cavities().is_empty() {
        job.warn(format!("all fibers of {name} are parallel, like placeholders; --rule bayer gives a helix"));
    }
    Ok((mesh, Some(given)))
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
    let Potentials { left, right, transmural, apicobasal, side, longitudinal } = potentials;
    let fields = POTENTIALS.into_iter().zip([left, right, transmural, apicobasal, side, longitudinal]);
    arrays.extend(fields.map(|(name, values)| Array::scalars(name, values)));
    if let Some(Coordinates { rotational, ventricle, aha_segment, .. }) = coordinates {
        arrays.extend([
            Array::scalars(COORDINATES[0], rotational),
            Array::integers(COORDINATES[1], ventricle.into_iter().map(|side| side as i32)),
            Array::integers(COORDINATES[2], aha_segment.into_iter().map(i32::from)),
        ]);
    }
    arrays
}

/// The mesh and the fiber field of the stages upstream of this job.
pub fn load(job: &Job) -> Result<(Mesh, FiberField)> {
    let mesh = super::mesh::load(job)?;
    let field = Stored::read(job)?.field(&mesh, &job.settings().fibers)?;
    Ok((mesh, field))
}

/// The AHA segment of each vertex. The mesh must have a left ventricle.
pub fn load_segments(job: &Job, mesh: &Mesh) -> Result<Vec<u8>> {
    let [segments] = Stored::read(job)?.scalars([COORDINATES[2]], mesh.points.len())?;
    Ok(segments.into_iter().map(|segment| segment as u8).collect())
}

/// The file that this stage wrote.
pub struct Stored {
    path: PathBuf,
    pub file: RawMesh,
}

impl Stored {
    fn read(job: &Job) -> Result<Self> {
        Self::open(job.input(Stage::Fibers, ROLE)?)
    }

    pub fn open(path: PathBuf) -> Result<Self> {
        Ok(Self { file: vtu::read(&path)?, path })
    }

    /// `settings` are those that the stage used.
    pub fn field(&self, mesh: &Mesh, settings: &FiberSettings) -> Result<FiberField> {
        let [left, right, transmural, apicobasal, side, longitudinal] =
            self.scalars(POTENTIALS, mesh.points.len())?;
        let potentials = Potentials { left, right, transmural, apicobasal, side, longitudinal };
        FiberField::from_potentials(mesh, settings, Recipe::new(mesh, settings, self.given())?, &potentials)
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
        let sites = [(Site::Vertices, &self.file.point_arrays), (Site::Cells, &self.file.cells.arrays)];
        sites.into_iter().find_map(|(site, arrays)| {
            let [fibers, sheets] =
                GIVEN.map(|name| arrays.iter().find(|array| array.name == name)?.to_vectors());
            Some(Given { site, fibers: fibers?, sheets: sheets? })
        })
    }
}
