//! The chain of finished stages that a stage builds on.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::manifest::{FILE_NAME, Finished, InputRecord};
use super::results::{FiberSummary, MeshSummary};
use super::stage::Stage;
use crate::formats::file_sets;
use crate::mesh::Chamber;
use crate::physics::mechanics::Element;
use crate::settings::lookup;
use crate::{Error, Result};

/// Linear elements miss the ejection fraction of a heart with fewer vertices by up to 5 points, and quadratic ones take only seconds.
const COARSE_VERTICES: usize = 2000;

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
#[derive(Debug, Clone, Default)]
pub struct Provenance {
    chain: Vec<Finished>,
    /// The results of the two stages that all later ones build on.
    pub mesh: Option<MeshSummary>,
    pub fibers: Option<FiberSummary>,
}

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
        while let Some(earlier) = parent_of(&chain[0])?.filter(|_| chain.len() < Stage::all().len()) {
            chain.insert(0, earlier);
        }
        chain.iter().try_for_each(Finished::verify_files)?;
        let mut provenance = Self::default();
        chain.into_iter().try_for_each(|finished| provenance.push(finished))?;
        Ok(provenance)
    }

    pub fn push(&mut self, finished: Finished) -> Result<()> {
        self.mesh = finished.results(Stage::Mesh)?.or(self.mesh.take());
        self.fibers = finished.results(Stage::Fibers)?.or(self.fibers.take());
        self.chain.push(finished);
        Ok(())
    }

    pub fn parent(&self) -> Option<&Finished> {
        self.chain.last()
    }

    pub fn ancestors(&self) -> &[Finished] {
        &self.chain
    }

    pub fn find(&self, stage: Stage) -> Option<&Finished> {
        self.chain.iter().find(|ancestor| ancestor.manifest.stage == stage)
    }

    /// The file of an ancestor that has this role.
    pub fn file(&self, stage: Stage, role: &str) -> Result<PathBuf> {
        self.find(stage).and_then(|ancestor| ancestor.file(role)).ok_or_else(|| {
            Error::input(
                format!("the manifest of the {stage} stage lists no file with the role `{role}`"),
                format!("run `myobeat {stage}` again with --force"),
            )
        })
    }

    /// The results of an ancestor as a type. There are none if it gave up.
    pub fn results<T: DeserializeOwned>(&self, stage: Stage) -> Result<Option<T>> {
        self.find(stage).map_or(Ok(None), |ancestor| ancestor.results(stage))
    }

    /// The whole `results` of an ancestor, to be shown or repeated as they are; null if there are none.
    pub fn results_tree(&self, stage: Stage) -> &Value {
        self.find(stage).map_or(&Value::Null, |ancestor| &ancestor.manifest.results)
    }

    /// How many ventricles the mesh has, once there is one.
    pub fn ventricles(&self) -> Option<usize> {
        self.mesh.as_ref().map(|mesh| {
            Chamber::VENTRICLES.iter().filter(|side| mesh.cavities.contains_key(side.key())).count()
        })
    }

    /// Whether the mesh is a whole heart, once there is one.
    pub fn has_atria(&self) -> Option<bool> {
        self.mesh.as_ref().map(|mesh| mesh.cavities.contains_key(Chamber::La.key()))
    }

    pub fn is_imported(&self) -> bool {
        self.find(Stage::Mesh).is_some_and(|mesh| !mesh.manifest.inputs.is_empty())
    }

    /// The element that suits the mesh, if that is not the linear tetrahedron.
    pub fn preferred_element(&self) -> Option<Element> {
        let mesh = self.mesh.as_ref()?;
        // A user who has asked for a coarse mesh wants speed.
        let is_resized = !lookup(&self.find(Stage::Mesh)?.manifest.settings, "mesh.size_mm").is_null();
        let is_coarse_heart =
            self.is_imported() && !mesh.cavities.is_empty() && !is_resized && mesh.vertices < COARSE_VERTICES;
        if mesh.hexahedral { Some(Element::Q1) } else { is_coarse_heart.then_some(Element::P2) }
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
        self.chain.iter().find(|ancestor| ancestor.dir == dir).map_or(Ok(()), |ancestor| {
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
