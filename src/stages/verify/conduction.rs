//! The tissue's schemes in time, the bidomain, its multigrid and the eikonal model, each against what it should reproduce.

use std::f64::consts::PI;

use serde_json::{Value, json};

use super::excited::{activate, tissue};
use super::loaded::settings;
use super::{Check, Size, Verification};
use crate::coupling::Alone;
use crate::fem::element::Kind;
use crate::fem::lattice::Lattice;
use crate::mesh::{Point, ideal};
use crate::physics::electrophysiology::Electrophysiology;
use crate::physics::fibers::FiberField;
use crate::physics::wall::Wall;
use crate::solvers::bdf::Step;
use crate::solvers::vector::{as_flat, max_norm, norm};
use crate::{Error, Progress, Result};

/// A thin block with oblique fibers, excited in a corner.
const BLOCK: &str = "mesh = { shape = 'slab', slab_mm = [3, 2, 1], size_mm = 0.25 }
    fibers = { helix_endo_deg = 30, helix_epi_deg = -10 }
    ep.stimuli = [{ centre_mm = [0, 0, 0], box_mm = [2, 2, 9], duration_ms = 1, strength_mv_per_ms = 70 }]";
/// Those of Colli Franzone 2015, whose spaces differ more in their anisotropy than the default ones.
const BIDOMAIN: &str = "ep = { model = 'bidomain', intracellular_s_per_m = [0.3, 0.031525, 0.031525], \
    extracellular_s_per_m = [0.2, 0.13514, 0.13514], capacitance_uf_per_mm3 = 1 }";

type Part = fn(Size, &dyn Progress, &mut Vec<Check>) -> Result<Value>;

pub fn run(size: Size, progress: &dyn Progress) -> Result<Verification> {
    let parts: [(&str, Part); 4] =
        [("orders", orders), ("bidomain", bidomain), ("multigrid", multigrid), ("eikonal", eikonal)];
    let (mut checks, mut runs) = (Vec::new(), json!({}));
    for (name, part) in parts {
        progress.start(name);
        runs[name] = part(size, progress, &mut checks)?;
    }
    Ok(Verification { checks, runs })
}

/// From the differences between the potentials after 3 ms at three steps, each half the one before.
fn orders(size: Size, _: &dyn Progress, checks: &mut Vec<Check>) -> Result<Value> {
    let mut runs = Vec::new();
    let models = [("monodomain", ""), ("bidomain", BIDOMAIN)];
    for (model, layer) in models.into_iter().take(if size == Size::Quick { 1 } else { 2 }) {
        for (scheme, order, longest) in [
            ("rush-larsen", 1.0, 0.005),
            ("fbe111", 1.0, 0.005),
            ("ars222", 2.0, 0.02),
            ("bpr353", 3.0, 0.02),
        ] {
            let potential = |dt_ms: f64| -> Result<Vec<f64>> {
                let steps =
                    format!("ep = {{ cell = 'bueno-orovio-smooth', scheme = '{scheme}', dt_ms = {dt_ms} }}");
                let mut alone = tissue(&[BLOCK, layer, &steps])?;
                (0..3).try_for_each(|time| alone.advance(time.into(), 1.0))?;
                Ok(alone.tissue.state.potential)
            };
            let fields = [potential(longest)?, potential(longest / 2.0)?, potential(longest / 4.0)?];
            let differences = [0, 1].map(|pair| relative_difference(&fields[pair], &fields[pair + 1]));
            checks.push(Check::near(
                format!("{scheme}, {model}: order in time"),
                (differences[0] / differences[1]).log2(),
                order,
                0.25,
            ));
            runs.push(
                json!({"model": model, "scheme": scheme, "dt_ms": longest, "differences": differences}),
            );
        }
    }
    Ok(runs.into())
}

/// With the intracellular conductivities r times the extracellular ones, the potential is the monodomain's, and the
/// extracellular one is -r / (1 + r) times its departure from its mean.
fn bidomain(_: Size, progress: &dyn Progress, checks: &mut Vec<Check>) -> Result<Value> {
    const EQUAL: &str = "ep = { intracellular_s_per_m = [0.3, 0.09, 0.03], extracellular_s_per_m = [0.2, 0.06, 0.02], tolerance = 1e-8 }";
    for (cells, mesh) in [("tetrahedra", ""), ("hexahedra", "mesh.hexahedra = true")] {
        let run = |model: &str| activate(tissue(&[BLOCK, mesh, EQUAL, model])?, 4, progress);
        let (mono, bi) = (run("")?, run("ep.model = 'bidomain'")?);
        let difference = relative_difference(&bi.tissue.state.potential, &mono.tissue.state.potential);
        checks.push(Check::near(
            format!("equal anisotropy on {cells}: potential against the monodomain's, ppm"),
            1e6 * difference,
            0.0,
            1.0,
        ));
        let (potential, volumes) = (millivolts(&mono), mono.lattice.volumes());
        let mean = potential.iter().zip(&volumes).map(|(potential, volume)| potential * volume).sum::<f64>()
            / volumes.iter().sum::<f64>();
        let exact: Vec<_> = potential.iter().map(|potential| -0.6 * (potential - mean)).collect();
        let difference = relative_difference(&bi.tissue.extracellular_mv().collect::<Vec<_>>(), &exact);
        checks.push(Check::near(
            format!("equal anisotropy on {cells}: extracellular potential against the exact one, ppm"),
            1e6 * difference,
            0.0,
            1.0,
        ));
    }
    Ok(Value::Null)
}

/// The iterations of a solve to six digits on the wedge, as it is and twisted by a right angle and shortened by a fifth.
fn multigrid(size: Size, _: &dyn Progress, checks: &mut Vec<Check>) -> Result<Value> {
    const STEP: Step = Step { start: 0.0, length: 0.15, previous_length: 0.15, second_order: false };
    const STIMULUS: &str = "ep = { tolerance = 1e-6, velocity_correction = false, max_dt_ms = 0.05, \
        stimuli = [{ centre_mm = [14, 0, -17], radius_mm = 15, extracellular = true }] }";
    let (mesh, base, refinements) =
        (ideal::wedge(6.0), settings(&[])?, if size == Size::Quick { 2 } else { 3 });
    let fibers = FiberField::new(&mesh, &base.fibers)?;
    let (spacing, wall) = (Lattice::spacing_of(&mesh), Wall::new(mesh, fibers, Kind::Hexahedron));
    let twisted = |point: &Point| {
        let turn = nalgebra::Rotation3::new(Point::z() * (point.z * PI / 130.0));
        turn * Point::new(1.12 * point.x, 1.12 * point.y, 0.8 * point.z)
    };
    let (deformed, mut runs) = (wall.mesh.points.iter().map(twisted).collect::<Vec<_>>(), Vec::new());
    for preconditioner in ["schwarz", "aggregation"] {
        for (shape, positions) in [("undeformed", wall.positions()), ("deformed", as_flat(&deformed))] {
            let mut counts = Vec::new();
            for divisions in (0..=refinements).map(|doublings| 2f64.powi(doublings)) {
                let layer = format!(
                    "ep = {{ preconditioner = '{preconditioner}', size_mm = {} }}",
                    spacing / divisions
                );
                let ep = settings(&[BIDOMAIN, STIMULUS, &layer])?.ep;
                let mut coupled = Electrophysiology::new(&wall, &ep, &ep.membrane()?, 0)?;
                coupled
                    .run_ahead(&STEP, positions, |_| ())
                    .map_err(|cause| Error::solver(format!("on the wedge, {cause}"), "report this output"))?;
                let effort = coupled.own().map(|tissue| tissue.state.counts).unwrap_or_default();
                counts.push(effort.krylov_iterations as f64 / effort.linear_solves as f64);
                runs.push(json!({"preconditioner": preconditioner, "shape": shape, "vertices": coupled.lattice().points.len(), "iterations": counts.last()}));
            }
            let growth = counts.iter().copied().fold(0.0, f64::max) / counts[0];
            checks.push(Check::near(
                format!(
                    "{preconditioner}, {shape} wedge: growth of the iterations over {refinements} refinements"
                ),
                growth,
                1.0,
                0.5,
            ));
        }
    }
    Ok(runs.into())
}

/// On a piece of wall with the usual helix, at the resolution of mechanics.
fn eikonal(size: Size, progress: &dyn Progress, checks: &mut Vec<Check>) -> Result<Value> {
    let (extent, fine_mm) = if size == Size::Quick { ([12, 8, 4], 0.25) } else { ([24, 16, 8], 0.25) };
    let wall = format!(
        "mesh = {{ shape = 'slab', slab_mm = {extent:?}, size_mm = 4 }}\nep.stimuli = [{{ centre_mm = [0, 0, 0], radius_mm = 3 }}]"
    );
    let times = |layer: &str| -> Result<Vec<f64>> {
        Ok(activate(tissue(&[&wall, layer])?, 200, progress)?.excitation.maps.activation)
    };
    let (coarse, fine) = (times("ep.model = 'eikonal'")?, times(&format!("ep = {{ size_mm = {fine_mm} }}"))?);
    let fine = &fine[..coarse.len()];
    let [last, own_last] = [fine, &coarse].map(max_norm);
    let differences: Vec<_> = coarse.iter().zip(fine).map(|(a, b)| a - b).collect();
    let (mean, largest) = (norm(&differences) / (fine.len() as f64).sqrt(), max_norm(&differences));
    for (name, difference) in [("last time", own_last - last), ("root mean square", mean)] {
        checks.push(Check::near(
            format!("eikonal against fine monodomain: {name}, % of the last time"),
            100.0 * difference / last,
            0.0,
            5.0,
        ));
    }
    let relative_percent = 100.0 * relative_difference(&coarse, fine);
    Ok(
        json!({"fine_mm": fine_mm, "last_activation_ms": last, "largest_difference_ms": largest, "relative_percent": relative_percent}),
    )
}

fn millivolts(alone: &Alone) -> Vec<f64> {
    alone.tissue.state.potential.iter().map(|&state| alone.excitation.cell.potential.to_mv(state)).collect()
}

fn relative_difference(found: &[f64], reference: &[f64]) -> f64 {
    norm(&found.iter().zip(reference).map(|(a, b)| a - b).collect::<Vec<_>>()) / norm(reference)
}
