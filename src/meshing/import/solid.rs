//! The import of a volume mesh.

use super::patch_files::PatchFiles;
use super::regions::{self, REGION};
use super::surfaces::Surfaces;
use super::{File, ImportOptions, Origin, Unit, anatomy, labels, repair, solid_heart, unit};
use crate::formats::RawMesh;
use crate::mesh::{Annotated, Array, Face, Mesh};
use crate::meshing::remeshing;
use crate::meshing::whole_heart::{Solid, bodies};
use crate::{Error, Result};

/// A larger mesh is copied for a second try only if it is plainly more than ventricles. That spares the memory of the largest.
const MOST_COPIED_CELLS: usize = 4_000_000;

/// Imports it. Vertices and cells keep their order, unless a size is asked for or a whole heart's parts have to be found.
pub fn import(
    mut raw: RawMesh,
    tag_files: Vec<(String, RawMesh)>,
    options: &ImportOptions,
    origin: &mut Origin,
    file: &File,
) -> Result<Annotated> {
    let has_parts = options.regions.is_none() && solid_heart::has_parts(&raw);
    if !has_parts || options.region_array.is_some() {
        regions::find(&mut raw, options.region_array, file)?;
    }
    if has_parts {
        return solid_heart::of_parts(raw, options, origin, file);
    }
    let arrays = labels::names(raw.triangles.arrays.iter().chain(&raw.point_arrays));
    // The faces' own tags come first, since a cut between regions adds to them.
    let used_array = labels::find_on_faces(&mut raw, options.tag_array, file);
    let has_own_tags = used_array || options.tag_array.is_none() && labels::is_tagged(&raw.triangles);
    if let Some(ids) = options.regions {
        regions::pick(&mut raw, ids, file)?;
    }
    let boundary = repair::mend(&mut raw, &mut origin.defects);
    origin.regions = regions::of(&raw);
    let labels = FaceLabels { arrays, used_array, has_own_tags };
    let may_be_whole =
        || raw.cells.vertices.len() <= MOST_COPIED_CELLS || bodies::is_intricate(&raw.points, &boundary);
    if !solid_heart::is_open_question(options) || !may_be_whole() {
        return ventricles(raw, &boundary, tag_files, labels, options, origin, file);
    }
    let (points, cells, tags) = (raw.points.clone(), raw.cells.vertices.clone(), raw.cells.tags.clone());
    let solid = Solid { points, boundary, cells, tags };
    let has_tag_files = !tag_files.is_empty();
    let as_ventricles = |origin: &mut Origin| {
        ventricles(raw.clone(), &solid.boundary, tag_files, labels, options, origin, file)
    };
    Ok(match solid_heart::or_ventricles(&solid, options, origin, file, as_ventricles)? {
        (heart, true) => {
            if has_tag_files {
                file.note(
                    "a whole heart's patches follow from its parts, so the files of surfaces are not used",
                );
            }
            solid_heart::with_arrays(heart.mesh, raw, origin, file)
        }
        (ventricles, false) => ventricles,
    })
}

/// What is known of the tags on a file's own faces.
struct FaceLabels {
    /// The names of the arrays that might hold some.
    arrays: Vec<String>,
    used_array: bool,
    has_own_tags: bool,
}

/// Imports a mended mesh of one or two ventricles, or of a slab.
fn ventricles(
    mut raw: RawMesh,
    boundary: &[[usize; 3]],
    tag_files: Vec<(String, RawMesh)>,
    FaceLabels { mut arrays, mut used_array, has_own_tags }: FaceLabels,
    options: &ImportOptions,
    origin: &mut Origin,
    file: &File,
) -> Result<Annotated> {
    let mut points = raw.points.clone();
    let unit = unit::convert(&mut points, boundary, options.unit, file);
    origin.unit = unit.as_ref().ok().copied();
    let unit = origin.defects.judge(file).and(unit).map_err(with_regions(origin, options))?;

    if !has_own_tags && (tag_files.is_empty() || options.tag_array.is_some()) {
        used_array = labels::find_on_points(&mut raw, boundary, options.tag_array, file);
    }
    if !tag_files.is_empty() {
        let taken = raw.triangles.tags.iter().flatten().copied().fold(0, i32::max);
        let mut surfaces = PatchFiles::join(tag_files, options.tag_array, taken, file);
        used_array |= surfaces.used_array;
        arrays.append(&mut surfaces.arrays);
        surfaces.lay_over(&mut raw, boundary, file)?;
    }
    if let Some(name) = options.tag_array.filter(|_| !used_array) {
        return Err(labels::no_such_array(name, "mesh.tag_array", &arrays, file));
    }
    raw.points = points;
    let annotated = tag(raw, boundary, options, origin, file)?;
    if options.unit.is_none() && unit != Unit::Mm && annotated.mesh.cavities().is_empty() {
        return Err(
            file.refuse("is a slab, so the size of a heart does not tell its unit", "give it with --unit")
        );
    }
    let Some(size_mm) = options.size_mm else { return Ok(annotated) };
    let (remeshed, summary) = remeshing::remesh(&annotated, size_mm, file.name, file.progress)?;
    origin.meshing = Some(summary);
    Ok(remeshed)
}

/// Gives a sound mesh in mm its patches.
pub fn tag(
    raw: RawMesh,
    boundary: &[[usize; 3]],
    options: &ImportOptions,
    origin: &mut Origin,
    file: &File,
) -> Result<Annotated> {
    let surfaces = Surfaces::assign(&raw.triangles, boundary, &options.tags, file)?;
    let hexahedra = raw.whole_hexahedra().ok_or_else(|| {
        file.refuse(
            "has collapsed hexahedra, with two corners in one place",
            "mesh the wall again, or cut it into tetrahedra",
        )
    })?;
    let mut annotated = annotated(raw, hexahedra, surfaces.faces(), file);
    let mesh = &mut annotated.mesh;
    let advise = with_regions(origin, options);
    origin.tagging = anatomy::complete(mesh, &surfaces, &options.hints, file).map_err(&advise)?;
    anatomy::check(mesh, &surfaces, options.check_sides, file).map_err(advise)?;
    surfaces.report(file);
    Ok(annotated)
}

/// The cells on the vertices that they use, with the arrays that can be kept.
pub fn annotated(mut raw: RawMesh, hexahedra: Vec<[usize; 8]>, faces: Vec<Face>, file: &File) -> Annotated {
    let used = repair::used_vertices(&raw);
    let mesh = compact(&raw, hexahedra, faces, &used);
    let point_arrays = raw.point_arrays.iter().map(|array| array.pick(used.iter().copied())).collect();
    if raw.cells.tags.iter().any(Option::is_some) {
        raw.cells.arrays.retain(|array| array.name != REGION);
        raw.cells
            .arrays
            .insert(0, Array::integers(REGION, raw.cells.tags.iter().map(|tag| tag.unwrap_or(0))));
    }
    let mut left_out = raw.partial_arrays;
    let [point_arrays, cell_arrays] =
        [point_arrays, raw.cells.arrays].map(|arrays| usable(arrays, &mut left_out));
    if !left_out.is_empty() {
        left_out.dedup();
        file.note(format!("left out arrays that are incomplete or repeated: {}", left_out.join(", ")));
    }
    Annotated { mesh, point_arrays, cell_arrays }
}

/// Makes a refusal of a mesh with several regions list them, since it may hold more than the ventricles.
fn with_regions(origin: &Origin, options: &ImportOptions) -> impl Fn(Error) -> Error + use<> {
    let inventory =
        (origin.regions.len() > 1 && options.regions.is_none()).then(|| regions::inventory(&origin.regions));
    move |error| match (error, &inventory) {
        (Error::Input { problem, remedy }, Some(inventory)) => Error::input(
            problem,
            format!(
                "{remedy}; if it holds more than the ventricles' walls, pick those with --region: {inventory}"
            ),
        ),
        (error, _) => error,
    }
}

/// The mesh on the `used` vertices alone.
fn compact(raw: &RawMesh, hexahedra: Vec<[usize; 8]>, mut faces: Vec<Face>, used: &[usize]) -> Mesh {
    let mut renumbered = vec![0; raw.points.len()];
    for (new, &old) in used.iter().enumerate() {
        renumbered[old] = new;
    }
    for face in &mut faces {
        face.vertices = face.vertices.map(|vertex| renumbered[vertex]);
    }
    Mesh {
        points: used.iter().map(|&vertex| raw.points[vertex]).collect(),
        cells: raw.cells.vertices.iter().map(|cell| cell.map(|vertex| renumbered[vertex])).collect(),
        faces,
        hexahedra: hexahedra.iter().map(|cell| cell.map(|vertex| renumbered[vertex])).collect(),
        parts: Vec::new(),
    }
}

/// The finite arrays, and of those with one name the first.
fn usable(arrays: Vec<Array>, left_out: &mut Vec<String>) -> Vec<Array> {
    let mut kept: Vec<Array> = Vec::new();
    for array in arrays.into_iter().filter(|array| array.values.iter().any(|value| value.is_finite())) {
        if array.values.iter().all(|value| value.is_finite())
            && kept.iter().all(|other| other.name != array.name)
        {
            kept.push(array);
        } else {
            left_out.push(array.name);
        }
    }
    kept
}
