//! `mesh export`: the mesh, its patches and its fibers, in the formats of other solvers.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::anatomy::fibers::{BoundRule, FiberField, FiberSettings, Given, Potentials, Rule, usual_fibers};
use crate::base::progress::Silent;
use crate::formats::outgoing::{CELL_FIBER, CELL_SHEET, FileSet, Outgoing, PATCH, REGION};
use crate::formats::vtu::export::{write_legacy, write_sv, write_vtu};
use crate::formats::{self, RawMesh};
use crate::mesh::{Annotated, Array, Mesh};
use crate::settings::{from_json, portable};
use crate::workflow::artifacts::{fibers, mesh};
use crate::workflow::manifest::{FILE_NAME, FileRecord, Finished, hash_file};
use crate::workflow::provenance::{Provenance, Upstream};
use crate::workflow::stage::Stage;
use crate::{Error, Result};

/// What [`export_mesh`] wrote.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MeshExport {
    /// `gmsh`, `vtu`, `vtk`, `carp`, `xdmf` or `svmultiphysics`.
    pub format: &'static str,
    /// The unit of length in the files.
    pub unit: &'static str,
    /// The files by role. Their paths are absolute.
    pub files: BTreeMap<String, FileRecord>,
}

struct ExportFormat {
    name: &'static str,
    unit: &'static str,
    extensions: &'static [&'static str],
    write: fn(&Outgoing, &mut FileSet) -> Result<()>,
}

const FORMATS: [ExportFormat; 6] = [
    ExportFormat { name: "gmsh", unit: "mm", extensions: &["msh"], write: formats::write_msh },
    ExportFormat { name: "vtu", unit: "mm", extensions: &["vtu"], write: write_vtu },
    ExportFormat { name: "vtk", unit: "mm", extensions: &["vtk"], write: write_legacy },
    ExportFormat { name: "svmultiphysics", unit: "mm", extensions: &[], write: write_sv },
    ExportFormat {
        name: "carp",
        unit: "um",
        extensions: &["pts", "elem", "lon"],
        write: formats::write_carp,
    },
    ExportFormat { name: "xdmf", unit: "mm", extensions: &["xdmf", "xmf"], write: formats::write_xdmf },
];

/// Writes what a mesh or a fibers stage made to `output`, a file or a folder.
///
/// Without a `format`, the extension of `output` chooses it.
pub fn export_mesh(upstream: Option<&Upstream>, output: &Path, format: Option<&str>) -> Result<MeshExport> {
    let target = Destination::new(output, format)?;
    let provenance = trace(upstream)?;
    // openCARP reads no mesh without fibers.
    let mesh = gather(&provenance, target.format.name == "carp")?;
    if let Some(file) = target.folder.ancestors().find(|path| path.is_file()) {
        return Err(Error::input(format!("{} is a file", file.display()), "give -o a path in a folder"));
    }
    let failed = |cause| Error::writing(output, cause);
    let folder =
        fs::create_dir_all(&target.folder).and_then(|()| target.folder.canonicalize()).map_err(failed)?;
    let drafts = tempfile::Builder::new().prefix(".myobeat-").tempdir_in(&folder).map_err(failed)?;
    let mut set = FileSet::new(drafts.path(), &target.stem);
    (target.format.write)(&mesh, &mut set)?;

    let paths: Vec<_> = set.written.iter().map(|(_, name)| folder.join(target.spelling_of(name))).collect();
    check_may_replace(&paths, &provenance)?;
    let mut files = BTreeMap::new();
    for ((role, name), path) in set.written.into_iter().zip(paths) {
        let draft = drafts.path().join(name);
        let sha256 = hash_file(&draft).and_then(|hash| fs::rename(&draft, &path).map(|()| hash));
        files.insert(role, FileRecord { path: portable(&path), sha256: sha256.map_err(failed)? });
    }
    Ok(MeshExport { format: target.format.name, unit: target.format.unit, files })
}

struct Destination {
    format: &'static ExportFormat,
    folder: PathBuf,
    stem: String,
    /// The file's name as the user wrote it, for a format with one extension.
    name: Option<String>,
}

impl Destination {
    fn new(output: &Path, format: Option<&str>) -> Result<Self> {
        let choices = "choose one with --format gmsh, vtu, vtk, carp, xdmf or svmultiphysics, or end the name in .msh, .vtu, .vtk, .pts or .xdmf";
        let refuse = |problem: String| Error::input(problem, choices);
        let text = output
            .to_str()
            .ok_or_else(|| Error::input("the path after -o is not Unicode", "choose another"))?;
        let is_folder =
            output.is_dir() || text.ends_with(std::path::is_separator) || output.extension().is_none();
        let extension =
            output.extension().filter(|_| !is_folder).map(|text| text.to_string_lossy().to_lowercase());
        let implied = FORMATS
            .iter()
            .find(|format| extension.as_deref().is_some_and(|end| format.extensions.contains(&end)));
        let named = format.map(|name| {
            let found = FORMATS.iter().find(|format| name.eq_ignore_ascii_case(format.name));
            found.ok_or_else(|| refuse(format!("there is no format `{name}` to export")))
        });
        let format = named
            .transpose()?
            .or(implied)
            .ok_or_else(|| refuse(format!("{text} names no format to export")))?;
        if let Some(other) = implied.filter(|implied| {
            implied.name != format.name && (format.name, implied.name) != ("svmultiphysics", "vtu")
        }) {
            let problem =
                format!("--format {} contradicts {text}, which names the {} format", format.name, other.name);
            return Err(Error::input(problem, "leave --format out, or change the extension"));
        }
        if is_folder {
            return Ok(Self { format, folder: output.to_owned(), stem: "mesh".into(), name: None });
        }
        let [name, stem] = [output.file_name(), output.file_stem()]
            .map(|part| part.unwrap_or_default().display().to_string());
        let folder = Path::new(".").join(output.with_file_name(""));
        Ok(match (format.name, implied) {
            ("carp" | "svmultiphysics", None) => Self { format, folder, stem: name, name: None },
            ("carp" | "svmultiphysics", _) => Self { format, folder, stem, name: None },
            _ => Self { format, folder, stem, name: Some(name) },
        })
    }

    /// The main file keeps whatever extension it was given.
    fn spelling_of<'a>(&'a self, written: &'a str) -> &'a str {
        let is_main =
            self.format.extensions.first().is_some_and(|ending| written == format!("{}.{ending}", self.stem));
        self.name.as_deref().filter(|_| is_main).unwrap_or(written)
    }
}

fn trace(upstream: Option<&Upstream>) -> Result<Provenance> {
    let remedy = "give the folder of a mesh or a fibers stage, such as w/fibers";
    let upstream = upstream.ok_or_else(|| Error::input("mesh export was given nothing to export", remedy))?;
    let last = upstream.load()?;
    match last.manifest.stage {
        Stage::Mesh | Stage::Fibers if last.manifest.failure.is_none() => Provenance::ending_in(last),
        stage => Err(Error::input(format!("{} holds the {stage} stage", last.dir.display()), remedy)),
    }
}

fn gather(provenance: &Provenance, needs_fibers: bool) -> Result<Outgoing> {
    let incomplete = || {
        Error::input(
            "the files of the fibers stage are incomplete",
            "run `myobeat fibers` again with --force",
        )
    };
    let Annotated { mesh, mut point_arrays, mut cell_arrays } = mesh::load(provenance)?;
    let field = match provenance.find(Stage::Fibers) {
        Some(stage) => {
            let stored = fibers::FiberFile::read(provenance)?;
            let settings = from_json::<FiberSettings>(&stage.manifest.settings["fibers"]).ok();
            let settings = settings
                .filter(|_| stored.file.points == mesh.points && stored.file.cells.vertices == mesh.cells);
            let field = stored.field(&mesh, &settings.ok_or_else(incomplete)?)?;
            // The stage's fibers take the place of any that came with the mesh.
            let RawMesh { point_arrays: on_points, cells, .. } = stored.file;
            let is_kept = |old: &Array| on_points.iter().chain(&cells.arrays).all(|new| new.name != old.name);
            point_arrays.retain(is_kept);
            cell_arrays.retain(is_kept);
            point_arrays.extend(on_points);
            cell_arrays.extend(cells.arrays);
            Some(field)
        }
        None => needs_fibers.then(|| own_or_usual_fibers(&mesh, &point_arrays, &cell_arrays)).transpose()?,
    };
    cell_arrays.retain(|array| {
        array.name != PATCH && (field.is_none() || ![CELL_FIBER, CELL_SHEET].contains(&&*array.name))
    });
    if let Some(parts) = mesh.part_array() {
        // The regions of its file know nothing of the plates and caps that it has gained.
        cell_arrays.retain(|array| array.name != REGION);
        cell_arrays.push(Array { name: REGION.into(), ..parts });
    }
    if let Some(field) = field {
        let frames: Vec<_> =
            (0..mesh.cells.len()).map(|cell| field.frame(&mesh, cell, [0.25; 4]).axes).collect();
        let axis = |column| frames.iter().map(|axes| axes.column(column).into()).collect::<Vec<_>>();
        cell_arrays.extend([Array::vectors(CELL_FIBER, &axis(0)), Array::vectors(CELL_SHEET, &axis(1))]);
    }
    let (faces, patches) = mesh.faces.iter().map(|face| (face.vertices, face.patch as i32)).unzip();
    Ok(Outgoing { points: mesh.points, cells: mesh.cells, faces, patches, point_arrays, cell_arrays })
}

/// The fibers that came with the mesh, or else those of the default rule.
fn own_or_usual_fibers(mesh: &Mesh, point_arrays: &[Array], cell_arrays: &[Array]) -> Result<FiberField> {
    if usual_fibers(point_arrays, cell_arrays).is_none() {
        return FiberField::new(mesh, &FiberSettings::default());
    }
    let settings = FiberSettings { rule: Rule::File, ..FiberSettings::default() };
    let file = fibers::as_file(mesh, point_arrays.to_vec(), cell_arrays.to_vec());
    let given = Given::matched(mesh, &file, "the mesh", &settings, &Silent)?;
    FiberField::from_potentials(mesh, &settings, BoundRule::Given(given), &Potentials::solve(mesh)?)
}

/// Spares the files of the stages and those that the mesh was imported from.
fn check_may_replace(paths: &[PathBuf], provenance: &Provenance) -> Result<()> {
    let files_of = |stage: &Finished| -> Vec<_> {
        let written = stage.manifest.files.values().map(|file| file.path.as_str());
        let read = stage.manifest.inputs.iter().map(|input| input.path.as_str());
        written
            .chain(read)
            .chain([FILE_NAME])
            .filter_map(|name| stage.dir.join(name).canonicalize().ok())
            .collect()
    };
    let stages = [Stage::Mesh, Stage::Fibers].into_iter().filter_map(|stage| provenance.find(stage));
    let inputs: Vec<_> = stages.flat_map(files_of).collect();
    let is_input = |path: &Path| path.canonicalize().is_ok_and(|path| inputs.contains(&path));
    if let Some(path) = paths.iter().find(|path| is_input(path) || path.exists() && !path.is_file()) {
        let problem =
            format!("the export would replace {}, which is an input or no plain file", path.display());
        return Err(Error::input(problem, "choose another name with -o"));
    }
    // Readers of CARP take whatever lies beside the points.
    let is_stale = |path: &PathBuf| {
        !paths.contains(path) && path.extension().is_some_and(|end| end == "lon" || end == "surf")
    };
    formats::companions(&paths[0]).into_iter().find(is_stale).map_or(Ok(()), |path| {
        let problem =
            format!("{} is left from another mesh, and would pass for part of this one", path.display());
        Err(Error::input(problem, "remove it, or choose another name with -o"))
    })
}
