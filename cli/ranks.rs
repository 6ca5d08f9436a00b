//! The program as one rank of an MPI job.

use std::process::ExitCode;

use myobeat::{Cluster, Error, Result};

use crate::arguments::Command;
use crate::plan::Plan;
use crate::signals::Signals;
use crate::terminal::{Console, say};

pub fn join() -> Option<Cluster> {
    Cluster::join(|error: Error| say(&format!("error: {error}")))
}

/// The root rank speaks for all, and its exit status becomes the job's.
pub fn run(
    cluster: Cluster,
    name: &str,
    command: Command,
    signals: &Signals,
    console: &dyn Console,
) -> ExitCode {
    let outcome = share(&cluster, name, command, signals, console);
    let status = if cluster.leads() { crate::conclude(console, &outcome) } else { ExitCode::SUCCESS };
    cluster.leave(outcome);
    status
}

fn share(
    cluster: &Cluster,
    name: &str,
    command: Command,
    signals: &Signals,
    console: &dyn Console,
) -> Result<()> {
    let Command::Stage(command) = command else { return Err(Cluster::refusal(name)) };
    let plan = Plan::new(*command)?;
    signals.defer();
    // mpirun gives a rank a terminal, wherever its own output goes.
    plan.share(cluster, name, console)?.map_or(Ok(()), |finished| plan.present(&finished, false))
}
