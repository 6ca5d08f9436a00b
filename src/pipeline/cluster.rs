//! A stage that the ranks of an MPI job share.

use std::time::Duration;

use super::run_among;
use crate::comm::Ranks;
use crate::comm::native::World;
use crate::workflow::manifest::Finished;
use crate::workflow::provenance::Upstream;
use crate::workflow::request::Request;
use crate::workflow::stage::Stage;
use crate::{Error, Progress, Result, Silent};

/// The variables that Open MPI, MPICH and Slurm give a rank.
const LAUNCHERS_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"];
/// A rank with an error waits this long for the others to have it too.
const PATIENCE: Duration = Duration::from_secs(3);
/// All ranks give up or are interrupted together, and the root rank then still has files to write.
const PATIENCE_WITH_ROOT: Duration = Duration::from_secs(600);

/// This process as one rank of an MPI job. It needs the cargo feature `mpi`.
pub struct Cluster {
    world: &'static World,
    ranks: Ranks,
    report: fn(Error),
}

impl Cluster {
    /// Starts MPI and PETSc, if a launcher such as `mpirun` has started this process. Call it at most once.
    ///
    /// `report` tells the user of an error that the root rank's caller will never see. All ranks then end.
    pub fn join(report: fn(Error)) -> Option<Self> {
        LAUNCHERS_VARIABLES.iter().find_map(std::env::var_os)?;
        let world = World::join(report);
        Some(Self { world, ranks: Ranks(Some(Box::leak(Box::new(world)))), report })
    }

    /// Whether this is the rank that writes the files, and speaks for all.
    pub fn leads(&self) -> bool {
        self.ranks.is_root()
    }

    /// Runs a stage as [`run_stage`](crate::run_stage) does, if it is `prestress`, `beat`, `ep` or `load`. Every rank must call it.
    /// Only the root rank's `upstream` and `progress` count, and only the root rank gets the result.
    pub fn run_stage(
        &self,
        stage: Stage,
        upstream: Option<&Upstream>,
        request: &Request,
        progress: &dyn Progress,
    ) -> Result<Option<Finished>> {
        if !stage.spec().is_distributed {
            return Err(Self::refusal(stage.name()));
        }
        // Standard input reaches only the root rank.
        let piped = if let Some(Upstream::Printed(bytes)) = upstream { bytes.clone() } else { Vec::new() };
        let piped =
            Some(self.world.broadcast(piped)).filter(|bytes| !bytes.is_empty()).map(Upstream::Printed);
        let progress = if self.leads() { progress } else { &Silent };
        run_among(self.ranks, stage, piped.as_ref().or(upstream), request, progress)
    }

    /// The error for a command that ranks cannot share.
    pub fn refusal(command: &str) -> Error {
        Error::input(
            format!("`myobeat {command}` cannot be shared among the ranks of an MPI job"),
            "run it without mpirun; prestress, beat, ep and load can be shared",
        )
    }

    /// Ends this rank's part, after the root rank has reported its own outcome. If other ranks are still at work after an
    /// error, it ends them all and does not return.
    pub fn leave(self, outcome: Result<()>) {
        let status = outcome.as_ref().map_or_else(Error::exit_status, |()| 0);
        let patience = match outcome {
            Ok(()) => Duration::MAX,
            Err(Error::Solver { .. } | Error::Interrupted) if !self.leads() => PATIENCE_WITH_ROOT,
            Err(_) => PATIENCE,
        };
        let leaders = self.world.meet(if self.leads() { status } else { 0 }, patience);
        match outcome {
            Err(error) if leaders.is_none_or(|status| status == 0) => {
                if !self.leads() {
                    (self.report)(self.attributed(error));
                }
                self.world.abort(status)
            }
            _ => self.world.leave(),
        }
    }

    fn attributed(&self, mut error: Error) -> Error {
        if let Error::Input { problem, .. } | Error::Solver { problem, .. } = &mut error {
            problem.insert_str(0, &format!("on rank {}, ", self.ranks.own()));
        }
        error
    }
}
