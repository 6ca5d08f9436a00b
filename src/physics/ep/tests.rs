use nalgebra::{Rotation3, Vector3};

use serde_json::json;

use super::cable::Cable;
use super::maps::NOT_YET;
use super::purkinje::{PurkinjeSettings, PurkinjeTree};
use super::settings::TissueModel;
use super::sites::HeartAxes;
use super::*;
use crate::anatomy::myocardium::Myocardium;
use crate::linalg::vector::as_flat;
use crate::mesh::Mesh;
use crate::mesh::locate::TriangleLocator;
use crate::meshing::ideal;
use crate::models::cells::Cell;
use crate::solvers::bdf::Step;

/// The default step of electrophysiology.
const SUBSTEP: f64 = 0.2;

/// The slope of distance against arrival time for a plane wave along `axis`, past its first third.
fn plane_wave_velocity(
    wall: &Myocardium,
    positions: &[f64],
    axis: usize,
    mut settings: EpSettings,
    step: f64,
) -> f64 {
    let length = wall.mesh.points.iter().map(|point| point[axis]).fold(0.0, f64::max);
    let mut edges = [1e4; 3];
    edges[axis] = length / 4.0;
    settings.stimuli =
        vec![serde_json::from_value(json!({"centre_mm": [0, 0, 0], "box_mm": edges})).unwrap()];
    settings.model = TissueModel::Monodomain;
    let mut tissue =
        Electrophysiology::new(wall, &settings, &[], &settings.membrane(&[]).unwrap(), 0).unwrap();
    tissue.integrator.deform(positions);
    let mut start = 0.0;
    while tissue.excitation.maps.activation.contains(&NOT_YET) {
        assert!(start < 10.0 * length, "the wave is blocked");
        let step = Step { start, length: step, previous_length: step, second_order: true };
        let Electrophysiology { integrator, excitation, .. } = &mut tissue;
        integrator.run_ahead(excitation, &step, positions, &mut |_| ()).unwrap();
        integrator.begin(excitation, &step);
        integrator.equations().map(|cells| cells.solve_in_turn()).transpose().unwrap();
        integrator.accept(excitation, &step);
        start = step.end();
    }
    let arrivals = wall.mesh.points.iter().map(|point| point[axis]).zip(tissue.excitation.maps.activation);
    let middle: Vec<_> = arrivals.filter(|(x, _)| (0.3..0.9).contains(&(x / length))).collect();
    let mean = middle.iter().map(|(x, _)| x).sum::<f64>() / middle.len() as f64;
    middle.iter().map(|(x, _)| (x - mean).powi(2)).sum::<f64>()
        / middle.iter().map(|(x, time)| (x - mean) * time).sum::<f64>()
}

fn bar(axis: usize, size: f64, cells: f64) -> Mesh {
    let mut extent = [size; 3];
    extent[axis] = cells * size;
    ideal::slab(extent, size)
}

#[test]
fn the_chains_limit_is_the_velocity_of_an_uncorrected_fine_mesh() {
    let settings = EpSettings { velocity_correction: false, ..Default::default() };
    let limit = Cable::measure(&Cell::named(&settings.cell).unwrap())
        .unwrap()
        .fine_velocity(settings.fiber_diffusivity_mm2_per_ms);
    let wall = Myocardium::with_fibers_along_x(bar(0, 0.025, 320.0));
    let measured = plane_wave_velocity(&wall, wall.positions(), 0, settings, 0.002);
    assert!((measured / limit - 1.0).abs() < 0.01, "{measured} against {limit}");
}

/// Nagumo's reaction `k u (u - a) (1 - u)` has a front of speed `sqrt(2 k D) (1/2 - a)`.
#[test]
fn the_chain_finds_the_exact_speed_of_a_cubic_reactions_front_however_slow_its_upstroke() {
    for rate in [0.1, 1.0, 10.0] {
        let cell = Cell::new([("V", -85.0)], (50.0, 1.0), |[v], stimulus| {
            let u = (v + 85.0) / 125.0;
            [stimulus + rate * 125.0 * u * (u - 0.13) * (1.0 - u)]
        });
        let share = Cable::measure(&cell).unwrap().fine_velocity(1.0) / (f64::sqrt(2.0 * rate) * 0.37);
        assert!((share - 1.0).abs() < 0.05, "{rate}: {share}");
    }
}

#[test]
fn a_turn_leaves_conduction_alone_and_a_stretch_slows_it_in_proportion() {
    let settings = EpSettings { velocity_correction: false, ..Default::default() };
    let wall = Myocardium::with_fibers_along_x(bar(0, 0.05, 160.0));
    let velocity_after = |deform: &dyn Fn(&Vector3<f64>) -> Vector3<f64>| {
        let points: Vec<_> = wall.mesh.points.iter().map(deform).collect();
        plane_wave_velocity(&wall, as_flat(&points), 0, settings.clone(), 0.01)
    };
    let at_rest = velocity_after(&|point| *point);
    assert!(
        (velocity_after(&|point| Rotation3::new(Vector3::new(0.3, 1.0, -0.5)) * point) / at_rest - 1.0).abs()
            < 1e-6
    );
    let stretched = velocity_after(&|point| point.component_mul(&Vector3::new(1.21, 1.0 / 1.1, 1.0 / 1.1)));
    assert!((1.21 * stretched / at_rest - 1.0).abs() < 0.01);
}

#[test]
fn regular_meshes_conduct_as_fast_as_a_fine_one() {
    let settings = EpSettings::default();
    let cable = Cable::measure(&Cell::named(&settings.cell).unwrap()).unwrap();
    for (axis, tolerance) in [(0, 0.15), (1, 0.2)] {
        for size in [0.5, 1.0, 2.0, 4.0] {
            let wall = Myocardium::with_fibers_along_x(bar(axis, size, 24.0));
            let velocity = plane_wave_velocity(&wall, wall.positions(), axis, settings.clone(), SUBSTEP);
            let error = velocity / cable.fine_velocity(settings.diffusivities()[axis]) - 1.0;
            println!("axis {axis}, {size} mm: {:+.0} %", 100.0 * error);
            assert!(error.abs() < tolerance, "axis {axis}, {size} mm: {error}");
        }
    }
}

#[test]
fn on_a_finer_mesh_each_law_scales_the_velocity_by_its_own_power_of_the_stretch() {
    let wall = Myocardium::with_fibers_along_x(bar(0, 0.25, 32.0));
    let stretched: Vec<_> = wall
        .mesh
        .points
        .iter()
        .map(|point| point.component_mul(&Vector3::new(1.21, 1.0 / 1.1, 1.0 / 1.1)))
        .collect();
    let velocity = |law: &str, positions: &[f64]| {
        let settings = json!({"size_mm": 0.05, "dt_ms": 0.01, "velocity_correction": false, "feedback_law": law, "cell": "bueno-orovio-smooth"});
        plane_wave_velocity(&wall, positions, 0, serde_json::from_value(settings).unwrap(), 1.0)
    };
    let at_rest = velocity("arens-9", wall.positions());
    let fiber = |isotropic: f64| (1.0 - isotropic + isotropic / 1.21f64.powi(2)).sqrt();
    for (law, factor) in [
        ("colli-franzone-10", 1.0 / 1.21),
        ("arens-11", 0.5 + 0.5 / 1.21),
        ("arens-12", fiber(0.01761 / 0.1204)),
    ] {
        let ratio = velocity(law, as_flat(&stretched)) / at_rest;
        assert!((ratio / factor - 1.0).abs() < 0.01, "{law}: {ratio}");
    }
}

/// A plane front across a bar is a dipole of its jump times its section (Wilson's solid angle, from afar).
#[test]
fn a_front_gives_the_potential_of_a_dipole_at_a_far_electrode() {
    let mut electrodes = [[1.0, 1e5, 0.5]; 9];
    electrodes[3] = [202.0, 1.0, 0.5];
    let settings = json!({"electrodes_mm": electrodes});
    let wall = Myocardium::with_fibers_along_x(ideal::slab([4.0, 2.0, 1.0], 0.5));
    let settings = serde_json::from_value(settings).unwrap();
    let mut medium = Medium::new(
        wall.anatomy(),
        &settings,
        settings.regions(&[]),
        ep_mesh_for(&wall.mesh, &settings).unwrap(),
    );
    let excitation = Excitation::new(&mut medium, Cell::named("luo-rudy").unwrap()).unwrap();
    let potential: Vec<_> =
        wall.mesh.points.iter().map(|point| -85.0 + 100.0 * (2.5 - point.x).clamp(0.0, 1.0)).collect();
    let exact = 0.4 * 100.0 * 2.0 / (4.0 * std::f64::consts::PI * 200.0 * 200.0);
    assert!((excitation.ecg(&potential)[2] / exact - 1.0).abs() < 1e-3);
}

#[test]
fn the_tree_covers_both_endocardia_and_carries_a_wave_both_ways_alike() {
    let wall = Myocardium::with_default_fibers(ideal::biv());
    let settings = PurkinjeSettings::default();
    let axes = HeartAxes::of(wall.anatomy()).unwrap();
    let tree = PurkinjeTree::grow(&wall.mesh, &axes, &settings);
    for root in tree.roots.iter().step_by(3) {
        let times = tree.times([(root.tree_node, 0.0)].into_iter());
        let own: Vec<_> =
            tree.junctions.iter().copied().filter(|&tree_node| times[tree_node].is_finite()).collect();
        let faces: Vec<_> =
            wall.mesh.faces_of(root.ventricle.endocardium()).map(|face| face.vertices).collect();
        let surface = TriangleLocator::new(&wall.mesh.points, &faces);
        for &tree_node in &own {
            assert!(surface.nearest(tree.points[tree_node], 1e-9, |_| true).is_some());
            assert!(
                times[tree_node] * settings.velocity_mm_per_ms
                    > (tree.points[tree_node] - tree.points[root.tree_node]).norm() - 1e-9
            );
            assert!(
                (tree.times([(tree_node, 0.0)].into_iter())[root.tree_node] - times[tree_node]).abs() < 1e-9
            );
        }
        let vertices = wall.mesh.vertices_of(root.ventricle.endocardium());
        let is_served = |&&vertex: &&usize| {
            own.iter().any(|&tree_node| {
                (tree.points[tree_node] - wall.mesh.points[vertex]).norm() < settings.spacing_mm
            })
        };
        assert!(5 * vertices.iter().filter(is_served).count() > 4 * vertices.len());
    }
}
