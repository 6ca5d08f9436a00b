//! Directions that come from a file: finding them, matching them to the mesh, and interpolating them.

use nalgebra::Matrix3;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::FiberSettings;
use crate::base::parallel;
use crate::formats::RawMesh;
use crate::mesh::{Array, Mesh, Point};
use crate::{Error, Progress, Result};

/// The usual names of fiber arrays, commonest first, in lower case without separators. Each may end in `s`.
const FIBER_NAMES: &[&str] = &[
    "fiber",
    "fibre",
    "f0",
    "fiberorientation",
    "fibreorientation",
    "fiberdirection",
    "fibredirection",
    "f",
];
const SHEET_NAMES: &[&str] = &["sheet", "s0", "sheetorientation", "sheetdirection", "s"];
/// The sizes in mm of the units that a file may have.
const UNITS_MM: [f64; 4] = [1.0, 10.0, 1e3, 1e-3];
/// How many places are tried to find the unit.
const PROBES: usize = 200;
/// The share of the mesh that may lie beyond the file's directions, as where a surface was smoothed.
const MAX_UNCOVERED: f64 = 0.02;
/// A sheet within this sine of the fiber tells nothing.
const PARALLEL: f64 = 1e-3;
/// Fibers of one cell with a cosine under this lie on opposite sides of the wall.
const SPANNING: f64 = 0.8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DefinedOn {
    Vertices,
    Cells,
}

/// One fiber and one sheet for each vertex or each cell of the mesh, of either sign.
#[derive(Debug, Clone, PartialEq)]
pub struct Given {
    pub defined_on: DefinedOn,
    /// Unit fiber directions.
    pub fibers: Vec<Point>,
    /// Unit sheet directions, or zero where the file has none.
    pub sheets: Vec<Point>,
}

/// The array of the points or cells that has a usual name for fibers.
pub fn usual_fibers<'a>(points: &'a [Array], cells: &'a [Array]) -> Option<(DefinedOn, &'a Array)> {
    find_fibers(points, cells, None)
}

fn find_fibers<'a>(
    points: &'a [Array],
    cells: &'a [Array],
    name: Option<&str>,
) -> Option<(DefinedOn, &'a Array)> {
    let candidates = [(DefinedOn::Vertices, points), (DefinedOn::Cells, cells)];
    candidates
        .into_iter()
        .find_map(|(defined_on, arrays)| Some((defined_on, find(arrays, name, FIBER_NAMES)?)))
}

fn find<'a>(arrays: &'a [Array], name: Option<&str>, usual: &[&str]) -> Option<&'a Array> {
    let vectors = || arrays.iter().filter(|array| is_vectors(array));
    if let Some(name) = name {
        let exact = vectors().find(|array| array.name == name);
        return exact.or_else(|| vectors().find(|array| array.name.eq_ignore_ascii_case(name)));
    }
    usual.iter().find_map(|&usual| {
        vectors().find(|array| {
            let plain = array.name.to_lowercase().replace([' ', '_', '-'], "");
            plain == usual || plain.strip_suffix('s') == Some(usual)
        })
    })
}

fn is_vectors(array: &Array) -> bool {
    array.components == 3 && !array.values.is_empty()
}

/// The array's unit vectors, with zero for one that has no direction.
fn directions(array: &Array) -> Vec<Point> {
    let unit = |vector: &[f64]| {
        let unit = Point::from_column_slice(vector).normalize();
        if unit.iter().all(|part| part.is_finite()) { unit } else { Point::zeros() }
    };
    array.values.chunks_exact(3).map(unit).collect()
}

fn places(defined_on: DefinedOn, points: &[Point], cells: &[[usize; 4]]) -> Vec<Point> {
    let centre = |cell: &[usize; 4]| cell.iter().map(|&vertex| points[vertex]).sum::<Point>() / 4.0;
    if defined_on == DefinedOn::Vertices { points.to_vec() } else { cells.iter().map(centre).collect() }
}

impl Given {
    /// Gives each vertex or cell of `mesh` the nearest direction in `file`, which messages call `name`.
    pub fn matched(
        mesh: &Mesh,
        file: &RawMesh,
        name: &str,
        settings: &FiberSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let Self { defined_on, fibers, sheets } = Self::in_file(file, name, settings, progress)?;
        let sources = places(defined_on, &file.points, &file.cells.vertices);
        let targets = places(defined_on, &mesh.points, &mesh.cells);
        let blank = fibers.iter().filter(|&&fiber| fiber == Point::zeros()).count();
        if blank == 0 && sources == targets {
            return Ok(Self { defined_on, fibers, sheets });
        }
        let all = PointCloud::new(&sources, |_| true);
        let usable = |at: usize| fibers[at] != Point::zeros();
        let mut nearest = all.matches(&targets).map_err(|percent| {
            Error::input(
                format!("{name} does not lie on the mesh: {percent:.0} % of the wall is far from its fibers"),
                "give fibers.file a file of the same heart in the same pose, in um, mm, cm or m",
            )
        })?;
        let lacking = nearest.iter().filter(|&&at| !usable(at)).count();
        if 2 * lacking > nearest.len() {
            return Err(Error::input(
                format!("{lacking} of the {} fibers from {name} are zero or not finite", nearest.len()),
                "name another array with fibers.array, or use --rule bayer",
            ));
        }
        if lacking > 0 {
            progress.warn(&format!(
                "{lacking} fibers from {name} are zero or not finite, and take the nearest one"
            ));
            let usable_ones = PointCloud::new(&sources, usable);
            for at in nearest.iter_mut().filter(|at| !usable(**at)) {
                *at = usable_ones.nearest(sources[*at]).map_or(*at, |(index, _)| index);
            }
        }
        let [fibers, sheets] = [fibers, sheets].map(|all| nearest.iter().map(|&at| all[at]).collect());
        Ok(Self { defined_on, fibers, sheets })
    }

    /// The directions on the file's own points or cells.
    fn in_file(
        file: &RawMesh,
        name: &str,
        settings: &FiberSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let (points, cells) = (&file.point_arrays[..], &file.cells.arrays[..]);
        let missing = |what: String, key: &str, among: &[&[Array]]| {
            let vectors = among.iter().copied().flatten().filter(|array| is_vectors(array));
            let names: Vec<_> = vectors.map(|array| format!("{:?}", array.name)).collect();
            let remedy = match names.is_empty() {
                true => {
                    "it has no vectors; name a file that has with fibers.file, or use --rule bayer".into()
                }
                false => format!("set {key} to one of {}", names.join(", ")),
            };
            Error::input(format!("{name} has no array of {what}"), remedy)
        };
        let (defined_on, fibers) =
            find_fibers(points, cells, settings.array.as_deref()).ok_or_else(|| {
                let what =
                    settings.array.as_ref().map_or("fibers".into(), |array| format!("vectors {array:?}"));
                missing(what, "fibers.array", &[points, cells])
            })?;
        let beside = if defined_on == DefinedOn::Vertices { points } else { cells };
        let sheets = find(beside, settings.sheet_array.as_deref(), SHEET_NAMES);
        if let (None, Some(array)) = (sheets, &settings.sheet_array) {
            return Err(missing(
                format!("vectors {array:?} beside its fibers"),
                "fibers.sheet_array",
                &[beside],
            ));
        }
        let sheet_origin = sheets.map_or("across the wall".into(), |array| format!("from {:?}", array.name));
        progress.note(&format!("fibers: from {:?} of {name}, with sheets {sheet_origin}", fibers.name));
        let sheets = sheets.map_or_else(|| vec![Point::zeros(); fibers.items()], directions);
        Ok(Self { defined_on, fibers: directions(fibers), sheets })
    }

    /// Whether all fibers are parallel, as placeholders are.
    pub fn is_uniform(&self) -> bool {
        self.fibers.iter().all(|fiber| fiber.cross(&self.fibers[0]).norm() < PARALLEL)
    }

    /// The frame at a point: the fiber, and the sheet made orthogonal to it. Without a sheet, `transmural` stands in.
    pub(super) fn axes(
        &self,
        (cell, corners): (usize, [usize; 4]),
        weights: [f64; 4],
        [transmural, upward]: [Point; 2],
        spares: &[Point; 2],
    ) -> Matrix3<f64> {
        let heaviest =
            (0..4).fold(0, |best, other| if weights[other] > weights[best] { other } else { best });
        // With their signs turned to agree with one direction, the vectors cannot cancel. That is the nearest
        // corner's, except in a cell that spans the wall: its helix turns the long way, through the circumferential.
        let blend = |vectors: &[Point], circumferential: Option<Point>| {
            if self.defined_on == DefinedOn::Cells {
                return vectors[cell];
            }
            let at = corners.map(|vertex| vectors[vertex]);
            let is_spanning = at.iter().any(|vector| vector.dot(&at[heaviest]).abs() < SPANNING);
            let guide = circumferential.filter(|_| is_spanning).unwrap_or(at[heaviest]);
            at.iter().zip(weights).map(|(vector, weight)| weight.copysign(vector.dot(&guide)) * vector).sum()
        };
        let fiber = blend(&self.fibers, upward.cross(&transmural).try_normalize(0.0));
        let sheet = blend(&self.sheets, None);
        let fiber = fiber.try_normalize(0.0).unwrap_or(spares[0]);
        let normal = [sheet, transmural, spares[0]]
            .iter()
            .find_map(|sheet| fiber.cross(sheet).try_normalize(PARALLEL))
            .unwrap_or_else(|| fiber.cross(&spares[1]).normalize());
        Matrix3::from_columns(&[fiber, normal.cross(&fiber), normal])
    }
}

/// A search tree of points in a file's own unit, each with its index.
struct PointCloud(RTree<GeomWithData<[f64; 3], usize>>);

impl PointCloud {
    fn new(places: &[Point], keep: impl Fn(usize) -> bool) -> Self {
        let is_sound = |place: &Point| place.norm() < f64::from(f32::MAX);
        let kept = places.iter().enumerate().filter(|&(index, place)| keep(index) && is_sound(place));
        Self(RTree::bulk_load(kept.map(|(index, &place)| GeomWithData::new(place.into(), index)).collect()))
    }

    /// The index of the nearest point, and its distance.
    fn nearest(&self, place: Point) -> Option<(usize, f64)> {
        let found = self.0.nearest_neighbor(place.into())?;
        Some((found.data, (Point::from(*found.geom()) - place).norm()))
    }

    /// The index nearest to each target in mm, or else the percentage of them that has none near.
    fn matches(&self, targets: &[Point]) -> std::result::Result<Vec<usize>, f64> {
        let probes: Vec<_> = targets.iter().step_by(targets.len().div_ceil(PROBES)).collect();
        let misfit = |unit: f64| -> f64 {
            probes.iter().filter_map(|&probe| self.nearest(probe / unit)).map(|(_, gap)| unit * gap).sum()
        };
        let misfits = UNITS_MM.map(|unit| (misfit(unit), unit)).into_iter();
        let unit = misfits.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(1.0, |(_, unit)| unit);

        // A twentieth of the heart's length is the spacing of a very coarse mesh.
        let reach = targets.iter().map(|target| (target - targets[0]).norm()).enumerate();
        let far_end = targets[reach.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)];
        let limit = targets.iter().map(|target| (target - far_end).norm()).fold(0.0, f64::max) / 20.0;
        let found: Vec<_> =
            parallel::map(targets, |target| self.nearest(target / unit)).into_iter().flatten().collect();
        let covered = found.iter().filter(|(_, gap)| unit * gap <= limit).count();
        let uncovered = 1.0 - covered as f64 / targets.len() as f64;
        if uncovered > MAX_UNCOVERED {
            return Err(100.0 * uncovered);
        }
        Ok(found.into_iter().map(|(index, _)| index).collect())
    }
}
