//! The mesh and the set of files of an export for another solver.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::mesh::{Array, Patch, Point};
use crate::{Error, Result};

/// The cell array that holds the regions of the wall.
pub const REGION: &str = "region";
/// The array that holds the number of each face's patch.
pub const PATCH: &str = "patch";

/// The cell arrays with the directions that the solver has at each centroid.
pub const CELL_FIBER: &str = "cell_fiber";
pub const CELL_SHEET: &str = "cell_sheet";

/// A mesh in mm with its whole boundary.
pub struct Outgoing {
    pub points: Vec<Point>,
    pub cells: Vec<[usize; 4]>,
    pub faces: Vec<[usize; 3]>,
    /// The number of each face's patch.
    pub patches: Vec<i32>,
    pub point_arrays: Vec<Array>,
    pub cell_arrays: Vec<Array>,
}

pub struct NamedPatch {
    pub tag: i32,
    /// A name such as `ENDO_LV`.
    pub name: String,
    pub faces: Vec<[usize; 3]>,
}

impl Outgoing {
    /// The patches that have faces.
    pub fn named_patches(&self) -> Vec<NamedPatch> {
        let patches = Patch::ALL.into_iter().filter(|&patch| patch != Patch::Other).map(|patch| {
            let faces = self.faces.iter().zip(&self.patches).filter(|&(_, &number)| number == patch as i32);
            let faces: Vec<_> = faces.map(|(&face, _)| face).collect();
            NamedPatch { tag: patch as i32, name: patch.key().to_uppercase().replace('-', "_"), faces }
        });
        patches.filter(|patch| !patch.faces.is_empty()).collect()
    }

    /// The region of each cell, which is 1 in a mesh without regions.
    pub fn regions(&self) -> Vec<i32> {
        match self.cell_array(REGION).filter(|array| array.components == 1) {
            Some(array) => array.values.iter().map(|&region| region as i32).collect(),
            None => vec![1; self.cells.len()],
        }
    }

    pub fn cell_array(&self, name: &str) -> Option<&Array> {
        self.cell_arrays.iter().find(|array| array.name == name)
    }

    /// A cell array, padded with zeros for this many faces.
    pub fn padded(array: &Array, faces: usize) -> Array {
        let mut array = array.clone();
        array.values.resize(array.values.len() + faces * array.components, 0.0);
        array
    }
}

/// The files of one export, which share a folder and the start of their names.
pub struct FileSet {
    folder: PathBuf,
    pub stem: String,
    /// The role and the name of each file written.
    pub written: Vec<(String, String)>,
}

impl FileSet {
    pub fn new(folder: &Path, stem: &str) -> Self {
        Self { folder: folder.to_owned(), stem: stem.into(), written: Vec::new() }
    }

    /// `ending` follows the stem, and so includes its dot.
    pub fn write(
        &mut self,
        role: &str,
        ending: &str,
        fill: impl FnOnce(&mut TextWriter) -> io::Result<()>,
    ) -> Result<()> {
        self.write_named(role, format!("{}{ending}", self.stem), fill)
    }

    pub fn write_named(
        &mut self,
        role: &str,
        name: String,
        fill: impl FnOnce(&mut TextWriter) -> io::Result<()>,
    ) -> Result<()> {
        let path = self.folder.join(&name);
        let write = || {
            let mut out = TextWriter::new(std::fs::File::create_new(&path)?);
            fill(&mut out)?;
            out.into_inner()?.sync_all()
        };
        write().map_err(|cause| Error::writing(&path, cause))?;
        self.written.push((role.into(), name));
        Ok(())
    }
}

pub type TextWriter = io::BufWriter<std::fs::File>;

/// One line of numbers, each as short as it can be and still come back exactly.
pub fn write_row(out: &mut TextWriter, numbers: &[f64]) -> io::Result<()> {
    for (index, number) in numbers.iter().enumerate() {
        let space = if index == 0 { "" } else { " " };
        if *number == 0.0 || (1e-5..1e16).contains(&number.abs()) {
            write!(out, "{space}{number}")?;
        } else {
            write!(out, "{space}{number:e}")?;
        }
    }
    writeln!(out)
}
