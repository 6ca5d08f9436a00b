//! One run of one stage: reusing what is up to date, or else computing and publishing it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use cpu_time::{ProcessTime, ThreadTime};
use serde_json::Value;

use crate::base::parallel;
use crate::comm::Ranks;
use crate::settings::{Context, MANIFEST_FORMAT};
use crate::workflow::cache_key::CacheKey;
use crate::workflow::job::{Job, Journal};
use crate::workflow::manifest::{Finished, InputRecord, Manifest, PartTiming, TOOL_VERSION, Timing, VERSION};
use crate::workflow::provenance::Provenance;
use crate::workflow::recording::discard_checkpoint;
use crate::workflow::request::Request;
use crate::workflow::resolved::Resolved;
use crate::workflow::stage::Stage;
use crate::workflow::staging::{PARTIAL, Staging, check_is_free};
use crate::{Error, Progress, Result, formats, stages};

pub struct StageRun<'a> {
    pub stage: Stage,
    pub request: &'a Request,
    pub resolved: &'a Resolved,
    pub provenance: &'a Provenance,
    pub progress: &'a dyn Progress,
    pub ranks: Ranks,
}

impl StageRun<'_> {
    pub fn bring_up_to_date(&self, dir: &Path) -> Result<Finished> {
        self.progress.enter(self.stage.name());
        let opened = self.open(dir);
        // This is what the other ranks wait for.
        self.ranks.any(matches!(opened, Ok((_, None))));
        let (mut staging, earlier) = opened?;
        if let Some(earlier) = earlier {
            earlier.manifest.warnings.iter().for_each(|warning| self.progress.warn(warning));
            self.progress.note(&format!("{}: {} is up to date", self.stage, dir.display()));
            return Ok(earlier);
        }
        let finished = self.compute(&mut staging, |job| stages::run(self.stage, job))?;
        let seconds = finished.manifest.timing.wall_s;
        self.progress.note(&format!("{}: wrote {} in {seconds:.1} s", self.stage, dir.display()));
        Ok(finished)
    }

    /// Takes hold of the folder, and returns the earlier result too if that is up to date.
    fn open(&self, dir: &Path) -> Result<(Staging, Option<Finished>)> {
        self.stop_if_interrupted()?;
        let staging = Staging::open(dir)?;
        self.provenance.check_is_apart(staging.dir())?;
        if self.request.force {
            return Ok((staging, None));
        }
        check_is_free(dir, self.stage)?;
        self.reuse(&staging).map(|earlier| (staging, earlier))
    }

    /// Does a rank's share of the work, if the root rank finds any.
    pub fn follow(&self, dir: &Path) -> Result<()> {
        if !self.ranks.any(false) {
            return Ok(());
        }
        let staging = &mut Staging::held_elsewhere(dir)?;
        let inputs = self.inputs(staging.dir())?;
        let journal = Journal::new(self.progress, self.ranks);
        self.work(staging, &inputs, &journal, |job| stages::run(self.stage, job)).0.map(drop)
    }

    /// Does the work, and returns its outcome and the times of its parts.
    fn work(
        &self,
        staging: &mut Staging,
        inputs: &[InputRecord],
        progress: &Journal,
        work: impl FnOnce(&mut Job) -> Result<Value>,
    ) -> (Result<Value>, BTreeMap<String, PartTiming>) {
        let Self { request, provenance, resolved, .. } = self;
        let mut times = BTreeMap::new();
        let cache_key =
            &CacheKey::new(self.stage, TOOL_VERSION, inputs, &self.recorded_settings(staging.dir()));
        (
            work(&mut Job { resolved, progress, request, cache_key, provenance, staging, times: &mut times }),
            times,
        )
    }

    fn stop_if_interrupted(&self) -> Result<()> {
        if self.progress.is_interrupted() { Err(Error::Interrupted) } else { Ok(()) }
    }

    fn context(&self) -> Context {
        let has_atria = self.provenance.has_atria();
        let is_ep_apart = self.stage == Stage::Ep
            || has_atria == Some(true)
            || self.provenance.find(Stage::Ep).is_some()
            || self.resolved.settings().ep.is_sub_cycled();
        Context {
            ventricles: self.provenance.ventricles(),
            has_atria,
            is_imported: !self.request.sources.is_empty(),
            is_ep_apart,
            is_still: self.stage == Stage::Ep,
        }
    }

    /// The files that settings name for this stage, and those that belong with them.
    fn named_files(&self) -> Vec<PathBuf> {
        let named = self.resolved.files(self.stage, &self.context());
        let companions: Vec<_> = named.iter().flat_map(|path| formats::companions(path)).collect();
        [named, companions].concat()
    }

    fn inputs(&self, dir: &Path) -> Result<Vec<InputRecord>> {
        let upstream = self.provenance.inputs(&self.request.sources, dir)?.into_iter().map(Ok);
        upstream.chain(self.named_files().iter().map(|path| InputRecord::new(path, dir, None))).collect()
    }

    /// A folder carries its whole model, so that a later stage can go on from it with no flag.
    fn recorded_settings(&self, dir: &Path) -> Value {
        self.resolved.used_and_carried(self.stage, dir)
    }

    /// The earlier result, if computing it again would give the same.
    fn reuse(&self, staging: &Staging) -> Result<Option<Finished>> {
        let dir = staging.dir();
        let Ok(earlier) = Finished::in_folder(dir) else { return Ok(None) };
        let mut current = earlier.clone();
        current.manifest.inputs = self.inputs(dir)?;
        current.manifest.settings = self.recorded_settings(dir);
        let is_current = || {
            earlier.manifest.failure.is_none()
                && CacheKey::of(&earlier.manifest)
                    .changes_to(&CacheKey::of(&current.manifest), &[])
                    .is_empty()
                && earlier.verify_files().is_ok()
        };
        // A checkpoint belongs to the very results that it was built on, whichever release made them. It knows them
        // by their fingerprint, so their manifest must not gain this release's settings.
        let is_resumed_from = self.request.resume && self.stage < Stage::Beat;
        if earlier.manifest.tool_version != TOOL_VERSION
            || is_resumed_from && earlier.manifest.fingerprint() != current.manifest.fingerprint()
        {
            return Ok((is_resumed_from && is_current()).then_some(earlier));
        }
        let is_current = is_current();
        if is_current && current != earlier {
            staging.amend(&current)?;
        }
        Ok(is_current.then_some(current))
    }

    fn compute(
        &self,
        staging: &mut Staging,
        work: impl FnOnce(&mut Job) -> Result<Value>,
    ) -> Result<Finished> {
        let wall = Instant::now();
        let cpu = cpu_time();
        let mut dir = staging.dir().to_owned();
        let mut inputs = self.inputs(&dir)?;
        let journal = Journal::new(self.progress, self.ranks);
        self.resolved.ignored(self.stage, &self.context()).iter().for_each(|warning| journal.warn(warning));

        let (outcome, parts) = self.work(staging, &inputs, &journal, work);
        for option in self.ranks.0.into_iter().flat_map(|link| link.unused_options()) {
            journal.warn(&format!("the PETSc option -{option} has no effect"));
        }
        self.stop_if_interrupted()?;
        let files = staging.files()?;
        let picture = files.get(stages::mesh::FOUND_ROLE).map(|file| file.path.clone());
        let (results, failure) = match outcome {
            Ok(results) => (results, None),
            Err(Error::Input { problem, remedy }) if picture.is_none() => {
                return Err(Error::input(problem, remedy));
            }
            Err(Error::Solver { problem, remedy } | Error::Input { problem, remedy })
                if !files.is_empty() =>
            {
                dir.push(PARTIAL);
                inputs = self.inputs(&dir)?;
                (Value::Null, Some((problem, remedy)))
            }
            Err(error) => return Err(error),
        };

        let manifest = Manifest {
            format: MANIFEST_FORMAT.to_owned(),
            version: VERSION,
            stage: self.stage,
            tool_version: TOOL_VERSION.to_owned(),
            inputs,
            settings: self.recorded_settings(&dir),
            files,
            results,
            warnings: journal.into_warnings(),
            timing: Timing {
                wall_s: wall.elapsed().as_secs_f64(),
                cpu_s: cpu_time().saturating_sub(cpu).as_secs_f64(),
                parts,
            },
            failure: failure.as_ref().map(|(problem, _)| problem.clone()),
        };
        let finished = Finished { manifest, dir };
        staging.discard_partial(self.stage)?;
        staging.publish(&finished, &[self.request.sources.clone(), self.named_files()].concat())?;
        discard_checkpoint(staging.dir());
        match (failure, picture) {
            (None, _) => Ok(finished),
            (Some((problem, remedy)), Some(picture)) => Err(Error::input(
                format!("{problem}\n  {} shows what was found", finished.dir.join(picture).display()),
                remedy,
            )),
            (Some((problem, remedy)), None) => Err(Error::solver(
                format!("{problem}\n  the results so far are in {}", finished.dir.display()),
                remedy,
            )),
        }
    }
}

/// A stage that has one thread may be one of several in its process.
fn cpu_time() -> Duration {
    if parallel::threads() == 1 { ThreadTime::now().as_duration() } else { ProcessTime::now().as_duration() }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::Silent;
    use crate::workflow::manifest::FILE_NAME;

    /// Runs a stage that writes `text` into each of `names`, and then ends with `outcome`.
    fn attempt(dir: &Path, names: &[&str], text: &str, outcome: Result<Value>) -> Result<Finished> {
        let request = &Request::new(dir);
        let resolved = &Resolved::new(&request.overrides, &[])?;
        let provenance = &Provenance::default();
        let run = StageRun {
            stage: Stage::Mesh,
            request,
            resolved,
            provenance,
            progress: &Silent,
            ranks: Ranks::SERIAL,
        };
        run.compute(&mut Staging::open(dir)?, |job| {
            for name in names {
                fs::write(job.output(name, name)?, text).unwrap();
            }
            outcome
        })
    }

    fn entries(dir: &Path) -> Vec<String> {
        let name = |entry: std::io::Result<fs::DirEntry>| entry.unwrap().file_name().into_string().unwrap();
        let mut names: Vec<_> = fs::read_dir(dir).unwrap().map(name).collect();
        names.sort();
        names
    }

    #[test]
    fn a_solver_that_gives_up_leaves_its_work_beside_the_earlier_result() {
        let scratch = tempfile::tempdir().unwrap();
        let dir = scratch.path();
        let earlier = attempt(dir, &["a"], "first", Ok(Value::Null)).unwrap();
        let error = attempt(dir, &["a"], "second", Err(Error::solver("stuck", "retry"))).unwrap_err();
        let partial = Finished::load(&dir.join(PARTIAL)).unwrap();
        assert_eq!(error.exit_status(), 3);
        assert!(error.to_string().contains(partial.dir.to_str().unwrap()));
        assert_eq!(partial.manifest.failure.as_deref(), Some("stuck"));
        assert_eq!(fs::read_to_string(partial.file("a").unwrap()).unwrap(), "second");
        assert_eq!(Finished::load(dir).unwrap(), earlier);
        earlier.verify_files().unwrap();

        attempt(dir, &["a"], "third", Ok(Value::Null)).unwrap();
        assert_eq!(entries(dir), ["a", FILE_NAME]);
    }

    #[test]
    fn other_failures_leave_nothing() {
        let scratch = tempfile::tempdir().unwrap();
        for error in [Error::Interrupted, Error::input("bad", "mend it")] {
            attempt(&scratch.path().join("w/mesh"), &["frames/a"], "text", Err(error)).unwrap_err();
            assert_eq!(entries(scratch.path()), [""; 0]);
        }
    }

    #[test]
    fn stale_files_go_unless_someone_has_edited_them() {
        let scratch = tempfile::tempdir().unwrap();
        let dir = scratch.path();
        attempt(dir, &["frames/stale", "edited"], "first", Ok(Value::Null)).unwrap();
        fs::write(dir.join("edited"), "mine").unwrap();
        attempt(dir, &["new"], "second", Ok(Value::Null)).unwrap();
        assert_eq!(entries(dir), ["edited", FILE_NAME, "new"]);
    }
}
