//! The times at which a front with the fine-mesh velocities reaches each node.
//!
//! A mesh for mechanics has too few elements through the wall to follow the turning fibers, so the front runs on a
//! refinement of it.

use nalgebra::Matrix3;

use super::cable::Cable;
use super::junctions::Junctions;
use super::layer;
use super::medium::{Medium, ventricular_nodes};
use super::protocol::Protocol;
use super::settings::EpSettings;
use super::stimulus::Stimulus;
use crate::Result;
use crate::anatomy::myocardium::Anatomy;
use crate::anatomy::regions::Region;
use crate::fem::eikonal::{Eikonal, EikonalCell};
use crate::fem::refined_mesh::RefinedMesh;
use crate::mesh::{Face, Point};

/// The tetrahedra with which a ventricle's activation times are within 1 % of those on 80 times as many.
const LEAST_TETRAHEDRA: f64 = 5e4;
/// The most tetrahedra for a Purkinje tree, the edges of zones or the stimuli of a slab, which need a finer mesh.
const DETAILED_TETRAHEDRA: f64 = 5e5;
/// A stimulus this long after the first of a wave starts another wave.
const WAVE_MS: f64 = 150.0;
const BISECTIONS: usize = 12;

/// The medium that the front runs on, which refines the mesh of the `cells`, and what excites it.
pub fn refined<'a>(
    anatomy: Anatomy<'a>,
    settings: &EpSettings,
    zones: Vec<Region>,
    cells: &RefinedMesh,
) -> Result<(Medium<'a>, Protocol)> {
    let mesh = anatomy.mesh;
    let coarse = cells.divisions();
    let multiple_for = |tetrahedra: f64| (tetrahedra / mesh.cells.len() as f64).cbrt() / coarse as f64;
    let is_detailed = settings.purkinje.tree || !zones.is_empty() || mesh.cavities().is_empty();
    let detailed = if is_detailed { multiple_for(DETAILED_TETRAHEDRA).floor() } else { 0.0 };
    let multiple = multiple_for(LEAST_TETRAHEDRA).ceil().max(detailed) as usize;
    let medium =
        Medium::new(anatomy, settings, zones, RefinedMesh::new(mesh, cells.kind(), multiple * coarse));
    Protocol::new(&medium, false).map(|protocol| (medium, protocol))
}

/// The protocol that fires `cells` at the arrival times; its stimuli and junctions only tell where those came from. Nodes
/// that the refined mesh finds inside a scar lose their cell. Stimuli that do not capture start no front.
pub fn protocol(
    cells: &mut Medium,
    (medium, protocol): (Medium, Protocol),
    cable: &Cable,
    captures: &[bool],
) -> Protocol {
    let solver = with_layer(&medium, cable);
    let capturing = protocol.stimuli.iter().zip(captures).filter(|(_, captures)| **captures);
    let mut stimuli: Vec<_> = capturing.map(|(stimulus, _)| stimulus).collect();
    stimuli.sort_by(|a, b| a.0.start_ms.total_cmp(&b.0.start_ms));
    let nodes = medium.ep_mesh.nodes_of(&cells.ep_mesh);
    let mut arrivals = Vec::new();
    for (cell_type, &fine) in cells.cell_types.iter_mut().zip(&nodes) {
        *cell_type = medium.cell_types[fine].and(*cell_type);
    }
    let (mut atria, mut start) = (Some(0.0), Some(medium.settings.intrinsic_start_ms()));
    while let Some(first) = start {
        let wave =
            stimuli.drain(..stimuli.partition_point(|(stimulus, _)| stimulus.start_ms < first + WAVE_MS));
        let times = arrival_times(&solver, &medium, &protocol, wave, atria);
        let reached = nodes.iter().enumerate().map(|(node, &fine)| (times[fine], node));
        arrivals.extend(reached.filter(|&(time, node)| time.is_finite() && cells.cell_types[node].is_some()));
        (atria, start) = (None, stimuli.first().map(|(stimulus, _)| stimulus.start_ms));
    }
    if let Some(sinus_node) = medium.anatomy.annotations.sinus_node {
        // After a short delay, the last of the atria fire in the next beat.
        let is_ventricular = ventricular_nodes(medium.anatomy.mesh, &cells.ep_mesh);
        let atrial = arrivals.iter_mut().filter(|(_, node)| !is_ventricular[*node]);
        atrial.for_each(|(time, _)| *time %= sinus_node.period_ms);
    }
    let mut protocol = protocol.arriving(arrivals);
    protocol.junctions = protocol.junctions.map(|junctions| Junctions::new(cells, junctions.tree));
    protocol
}

/// When a beat's first front reaches each node of `cells`.
pub fn first_arrivals(
    anatomy: Anatomy,
    settings: &EpSettings,
    zones: Vec<Region>,
    cells: &RefinedMesh,
    cable: &Cable,
) -> Result<Vec<f64>> {
    let (medium, protocol) = refined(anatomy, settings, zones, cells)?;
    let stimuli = protocol.stimuli.iter().filter(|(stimulus, _)| stimulus.strength_mv_per_ms > 0.0);
    let times = arrival_times(&with_layer(&medium, cable), &medium, &protocol, stimuli, Some(0.0));
    Ok(medium.ep_mesh.nodes_of(cells).into_iter().map(|node| times[node]).collect())
}

/// The arrival times of one wave, from these stimuli and from the atria at that time.
fn arrival_times<'a>(
    solver: &Eikonal,
    medium: &Medium,
    protocol: &Protocol,
    stimuli: impl Iterator<Item = &'a (Stimulus, Vec<usize>)>,
    atria: Option<f64>,
) -> Vec<f64> {
    let mut sources: Vec<_> = stimuli
        .flat_map(|(stimulus, inside)| sources(stimulus, inside, solver, &medium.ep_mesh.points))
        .collect();
    let mut times = vec![f64::INFINITY; medium.nodes()];
    // The muscle may get into the tree, and the tree then to other muscle first.
    loop {
        let firings = protocol.junctions.iter().flat_map(|junctions| junctions.firings(atria, &times));
        sources.extend(firings.flat_map(|(time, nodes)| nodes.iter().map(move |&node| (node, time))));
        if sources.iter().all(|&(node, time)| time >= times[node]) {
            return times;
        }
        solver.spread(&mut times, sources.drain(..));
    }
}

fn with_layer(medium: &Medium, cable: &Cable) -> Eikonal {
    solver(medium, cable, &layer::faces(medium), medium.settings.endocardial_velocity_mm_per_ms)
}

/// The muscle, with a sheet of triangles that conducts at this velocity.
pub fn solver(medium: &Medium, cable: &Cable, sheet: &[Face], velocity: f64) -> Eikonal {
    let points = &medium.ep_mesh.points;
    let healthy = medium.settings.diffusivities();
    let mut cells = Vec::new();
    medium.sweep(
        |_, sub_element| {
            let conductivity = medium.conductivity(sub_element);
            let slowness = Point::from(
                conductivity
                    .diffusivities(healthy)
                    .map(|diffusivity| cable.fine_velocity(diffusivity).recip()),
            );
            let slowness = Matrix3::from_diagonal(&slowness) * conductivity.axes.transpose();
            sub_element
                .tetrahedra()
                .filter(move |_| conductivity.factor > 0.0)
                .map(move |nodes| EikonalCell::new(nodes, points, &slowness))
        },
        |&cell| cells.push(cell),
    );
    let slowness = Matrix3::identity() / velocity;
    cells.extend(
        sheet.iter().map(|face| {
            EikonalCell::new([0, 1, 2, 2].map(|corner| face.vertices[corner]), points, &slowness)
        }),
    );
    Eikonal::new(points.len(), cells)
}

/// The nodes inside, and their neighbours, which the front reaches from the stimulus's surface.
fn sources(stimulus: &Stimulus, inside: &[usize], solver: &Eikonal, points: &[Point]) -> Vec<(usize, f64)> {
    let mut sources: Vec<_> = inside.iter().map(|&node| (node, stimulus.start_ms)).collect();
    for &node in inside {
        for (other, transit) in
            solver.neighbours(node).filter(|&(other, _)| !stimulus.contains(points[other]))
        {
            let mut shares = [0.0, 1.0];
            for _ in 0..BISECTIONS {
                let middle = f64::midpoint(shares[0], shares[1]);
                shares[usize::from(!stimulus.contains(points[node].lerp(&points[other], middle)))] = middle;
            }
            sources.push((other, stimulus.start_ms + (1.0 - shares[0]) * transit));
        }
    }
    sources
}
