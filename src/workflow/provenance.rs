//! The chain of finished stages that a stage builds on.

use std::path::{Path, PathBuf};

use super::manifest::{FILE_NAME, Finished, InputRecord, Manifest};
use super::stage::Stage;
use crate::physics::mechanics::Element;
use crate::stages::mesh::file_sets;
use crate::{Error, Result};

/// Linear elements miss the ejection fraction of a heart with fewer by up to 5 points, and quadratic ones take only seconds.
const COARSE_VERTICES: u64 = 2000;

/// Where a stage finds the manifest of the stage before it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Upstream {
    /// A `manifest.json` or its folder.
    Path(PathBuf),
    /// What that stage printed on standard output.
    Printed(Vec<u8>),
}

impl Upstream {
    pub(crate) fn load(&self) -> Result<Finished> {
        match self {
            Self::Path(path) => Finished::load(path),
            Self::Printed(bytes) => Finished::from_printed(bytes),
        }
    }
}

/// The ancestors, earliest first, with every file as its stage left it.
#[derive(Debug, Default)]
pub(crate) struct Provenance(Vec<Finished>);

impl Provenance {
    /// Follows `upstream` back to the mesh, on behalf of `stage`.
    pub fn trace(stage: Stage, upstream: &Upstream) -> Result<Self> {
        let parent = upstream.load()?;
        check_is_parent(&parent, stage)?;
        let dir = parent.dir.display().to_string();
        let provenance = Self::ending_in(parent)?;
        if provenance.find(stage).is_some() {
            return Err(Error::input(
                format!("{dir} already builds on a result of the {stage} stage"),
                "give it the output of `myobeat fibers`",
            ));
        }
        if stage == Stage::Beat && provenance.find(Stage::Prestress).is_none() {
            return Err(Error::input(
                format!("beat needs the prestress stage, and {dir} does not build on it"),
                format!("run `myobeat prestress {dir}`, and give beat its output"),
            ));
        }
        Ok(provenance)
    }

    pub fn ending_in(last: Finished) -> Result<Self> {
        let mut chain = vec![last];
        while let Some(earlier) = parent_of(&chain[0])?.filter(|_| chain.len() < Stage::ALL.len()) {
            chain.insert(0, earlier);
        }
        chain.iter().try_for_each(Finished::verify_files)?;
        Ok(Self(chain))
    }

    pub fn push(&mut self, finished: Finished) {
        self.0.push(finished);
    }

    pub fn parent(&self) -> Option<&Finished> {
        self.0.last()
    }

    pub fn ancestors(&self) -> &[Finished] {
        &self.0
    }

    pub fn find(&self, stage: Stage) -> Option<&Finished> {
        self.0.iter().find(|ancestor| ancestor.manifest.stage == stage)
    }

    /// How many ventricles the mesh has, once there is one.
    pub fn ventricles(&self) -> Option<usize> {
        let cavities = &self.find(Stage::Mesh)?.manifest.results["cavities"];
        Some(cavities.as_object().map_or(0, |cavities| cavities.len()))
    }

    pub fn is_imported(&self) -> bool {
        self.find(Stage::Mesh).is_some_and(|mesh| !mesh.manifest.inputs.is_empty())
    }

    /// The element that suits the mesh, if that is not the linear tetrahedron.
    pub fn preferred_element(&self) -> Option<Element> {
        let Manifest { results, settings, .. } = &self.find(Stage::Mesh)?.manifest;
        // A user who has asked for a coarse mesh wants speed.
        let is_coarse_heart = self.is_imported()
            && self.ventricles() > Some(0)
            && settings["mesh"]["size_mm"].is_null()
            && results["vertices"].as_u64().is_some_and(|vertices| vertices < COARSE_VERTICES);
        if results["hexahedral"] == true { Some(Element::Q1) } else { is_coarse_heart.then_some(Element::P2) }
    }

    /// The `inputs` of a manifest in `dir` that builds on this chain, or else on `sources`.
    pub fn inputs(&self, sources: &[PathBuf], dir: &Path) -> Result<Vec<InputRecord>> {
        let Some(parent) = self.parent() else {
            let files = file_sets(sources)
                .into_iter()
                .flat_map(|(first, companions)| [first.clone()].into_iter().chain(companions));
            return files.map(|file| InputRecord::new(&file, dir, None)).collect();
        };
        Ok(vec![InputRecord::new(&parent.dir.join(FILE_NAME), dir, Some(parent.manifest.fingerprint()))?])
    }

    /// Refuses to write into the folder of an ancestor.
    pub fn check_is_apart(&self, dir: &Path) -> Result<()> {
        self.0.iter().find(|ancestor| ancestor.dir == dir).map_or(Ok(()), |ancestor| {
            Err(Error::input(
                format!("{} holds the {} stage, which is an input", dir.display(), ancestor.manifest.stage),
                "give each stage a folder of its own with -o",
            ))
        })
    }
}

fn check_is_parent(parent: &Finished, stage: Stage) -> Result<()> {
    let found = parent.manifest.stage;
    let dir = parent.dir.display();
    let Some(needed) = stage.upstream() else {
        return Err(Error::input(format!("{stage} reads no manifest"), "leave the upstream stage out"));
    };
    if !stage.follows(found) {
        return Err(Error::input(
            format!("{stage} needs the manifest of the {needed} stage, but {dir} holds the {found} stage"),
            format!(
                "give it the output of `myobeat {needed}`; the order is {}",
                Stage::PIPELINE.map(Stage::name).join(", ")
            ),
        ));
    }
    if parent.manifest.failure.is_some() && stage != Stage::Export {
        return Err(Error::input(
            format!("{dir} holds what was left when the {found} stage gave up"),
            format!("run `myobeat {found}` to its end first"),
        ));
    }
    Ok(())
}

fn parent_of(child: &Finished) -> Result<Option<Finished>> {
    let stage = child.manifest.stage;
    let dir = child.dir.display();
    let Some(needed) = stage.upstream() else { return Ok(None) };
    let rerun = format!("run `myobeat {stage}` again");
    let Some(input) = child.manifest.inputs.first() else {
        return Err(Error::input(format!("the manifest in {dir} names no input"), rerun));
    };
    let path = child.dir.join(&input.path);
    if !path.exists() {
        return Err(Error::input(
            format!("{dir} was made from the {needed} stage at {}, which is missing", input.path),
            format!("move the folders of a study together, or {rerun}"),
        ));
    }
    let parent = Finished::load(&path)?;
    if !stage.follows(parent.manifest.stage) || input.fingerprint != Some(parent.manifest.fingerprint()) {
        return Err(Error::input(
            format!(
                "the {} stage in {} has changed since {dir} was made from it",
                parent.manifest.stage,
                parent.dir.display()
            ),
            rerun,
        ));
    }
    Ok(Some(parent))
}
