//! Refuses a run that cannot fit, before its wall is built.

use std::fs;

use crate::cluster::Ranks;
use crate::mesh::Mesh;
use crate::physics::mechanics::{Element, MechanicsSettings};
use crate::{Error, Result};

/// Fitted to the peaks of beats with 8,000 to 120,000 nodes. A factor has `FACTOR_BYTES` times a power of the nodes.
const BYTES_PER_NODE: f64 = 11e3;
const MULTIGRID_BYTES_PER_NODE: f64 = 3.3e3;
const FACTOR_BYTES: f64 = 52.0;
const FACTOR_POWER: f64 = 1.5;

pub fn check(mesh: &Mesh, settings: &MechanicsSettings, ranks: Ranks) -> Result<()> {
    // By Euler's formula for a ball.
    let edges = mesh.points.len() + mesh.cells.len() + mesh.faces.len() / 2;
    let nodes = mesh.points.len() + if settings.element == Element::P2 { edges } else { 0 };
    let nodes = nodes / ranks.count();
    let needed = estimate(nodes, settings.uses_multigrid(nodes) || !ranks.is_alone());
    let Some(available) = available().filter(|&available| available < needed) else { return Ok(()) };
    Err(Error::input(
        format!(
            "{nodes} nodes of the wall need about {:.1} GB, but only {:.1} GB are available",
            needed / 1e9,
            available / 1e9
        ),
        if estimate(nodes, true) <= available {
            "set mechanics.linear_solver = multigrid, from the prestress on"
        } else {
            "use a coarser mesh or linear elements; ep.size_mm refines for electrophysiology alone"
        },
    ))
}

pub fn check_flow(needed: f64) -> Result<()> {
    let Some(available) = available().filter(|&available| available < needed) else { return Ok(()) };
    Err(Error::input(
        format!(
            "the flow needs about {:.1} GB, but only {:.1} GB are available",
            needed / 1e9,
            available / 1e9
        ),
        "lower flow.cells",
    ))
}

fn estimate(nodes: usize, uses_multigrid: bool) -> f64 {
    let nodes = nodes as f64;
    BYTES_PER_NODE * nodes
        + if uses_multigrid {
            MULTIGRID_BYTES_PER_NODE * nodes
        } else {
            FACTOR_BYTES * nodes.powf(FACTOR_POWER)
        }
}

/// The least of what the machine has free, and of the limits on this container and this process. Only Linux tells.
fn available() -> Option<f64> {
    let number = |(file, label, unit): (&str, &str, f64)| {
        let text = fs::read_to_string(file).ok()?;
        let value = text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?;
        Some(unit * value.parse::<f64>().ok()?)
    };
    let sources = [
        ("/proc/meminfo", "MemAvailable:", 1024.0),
        ("/sys/fs/cgroup/memory.max", "", 1.0),
        ("/proc/self/limits", "Max address space", 1.0),
    ];
    sources.into_iter().filter_map(number).reduce(f64::min)
}
