use nalgebra::{Matrix3, Vector3};

use super::*;
use crate::Silent;
use crate::anatomy::myocardium::Myocardium;
use crate::fem::element::Kind;
use crate::linalg::vector::norm;
use crate::mesh::{Chamber, Mesh};
use crate::meshing::ideal;
use crate::solvers::quasi_newton::System;

const PRESSURES: &[f64] = &[1.3];

fn prestressed<'a>(
    wall: &'a Myocardium,
    mechanics: &MechanicsSettings,
    method: Method,
) -> (SolidProblem<'a>, Outcome) {
    let mut body = SolidProblem::new(wall, mechanics);
    let outcome = solve(
        &mut body,
        PerChamber::of(&[Chamber::Lv], PRESSURES),
        &PrestressSettings { method, tolerance_mm: 1e-5 },
        &Silent,
    )
    .unwrap();
    outcome.state.impose_on(&mut body);
    (body, outcome)
}

#[test]
fn every_method_leaves_the_wall_in_balance() {
    let wall = Myocardium::with_default_fibers(ideal::lv(10.0));
    for method in [Method::Prestrain, Method::Unload, Method::Additive, Method::Inflate] {
        let (mut body, outcome) = prestressed(&wall, &MechanicsSettings::default(), method);
        let mut evaluation = body.new_evaluation();
        body.evaluate(&outcome.state.positions, PRESSURES, &mut evaluation);
        let imbalance = norm(&evaluation.residual) / norm(&evaluation.load_vectors[0]);
        assert!(imbalance < 1e-3, "{method:?}: {imbalance}");
        assert!(
            outcome.reload_error_mm.is_none_or(|error| error < 0.01),
            "{method:?}: {:?}",
            outcome.reload_error_mm
        );
    }
}

#[test]
fn a_prestrain_gives_the_fibers_the_stretch_of_exact_unloading_with_either_element() {
    for kind in [Kind::LinearTetrahedron, Kind::QuadraticTetrahedron] {
        let wall = Myocardium::with_helix(ideal::lv(12.0), 60.0, kind);
        let [prestrained, unloaded] = [Method::Prestrain, Method::Unload].map(|method| {
            let (mut body, outcome) = prestressed(&wall, &MechanicsSettings::default(), method);
            assert!(outcome.is_stable && outcome.state.added_share(&mut body) < 0.02);
            let deformations = body.gauss_point_deformations(wall.positions());
            let stretches = deformations.iter().map(|f| Vector3::from_column_slice(&f[..3]).norm());
            stretches.sum::<f64>() / deformations.len() as f64 - 1.0
        });
        assert!((prestrained / unloaded - 1.0).abs() < 0.15, "{kind:?}: {prestrained}, {unloaded}");
    }
}

#[test]
fn preloaded_springs_bear_part_of_the_pressure_and_the_shape_still_reloads() {
    let wall = Myocardium::with_default_fibers(ideal::lv(10.0));
    let (mut body, ep) = prestressed(&wall, &MechanicsSettings::default(), Method::Unload);
    let task = LoadCase { pressures: PRESSURES, tolerance: 1e-5, progress: &Silent };
    let springs = Springs::SlackUnloaded;
    let reference = unload::solve(&mut body, springs, None, &task).unwrap().0;
    assert!(
        body.pressure.volumes(&reference)[Chamber::Lv]
            > body.pressure.volumes(&ep.state.reference)[Chamber::Lv]
    );
    let helped = reload::reload(&mut body, EndDiastole { reference, springs, ..ep.state }, &task).unwrap();
    assert!(helped.reload_error_mm.unwrap() < 1e-3);
}

#[test]
fn unloading_recovers_the_shape_that_was_inflated() {
    // Isotropic and held at the base, so that neither the fiber rule nor the springs differ between the two.
    let mut mechanics = MechanicsSettings { epicardium: Default::default(), ..Default::default() };
    mechanics.base.constraint = Constraint::Fixed;
    (
        mechanics.material.holzapfel_ogden.a_kpa,
        mechanics.material.holzapfel_ogden.a_f_kpa,
        mechanics.material.holzapfel_ogden.a_s_kpa,
        mechanics.material.holzapfel_ogden.a_fs_kpa,
    ) = (2.0, 0.0, 0.0, 0.0);
    let original = Myocardium::with_default_fibers(ideal::lv(10.0));
    let (body, Outcome { state: EndDiastole { positions: inflated, .. }, .. }) =
        prestressed(&original, &mechanics, Method::Inflate);
    assert!(largest_distance(&body, &inflated, original.positions()) > 2.0);
    let imaged = Myocardium::with_default_fibers(Mesh {
        points: as_points(&inflated).to_vec(),
        ..original.mesh.clone()
    });
    let recovered = prestressed(&imaged, &mechanics, Method::Unload).1.state.reference;
    assert!(largest_distance(&body, &recovered, original.positions()) < 1e-3);
}

#[test]
fn the_unloaded_fibers_and_sheets_deform_into_the_imaged_ones() {
    let wall = Myocardium::with_default_fibers(ideal::lv(10.0));
    let imaged =
        SolidProblem::new(&wall, &MechanicsSettings::default()).gauss_point_deformations(wall.positions());
    let (body, _) = prestressed(&wall, &MechanicsSettings::default(), Method::Unload);
    for (frame, f) in imaged.iter().zip(body.gauss_point_deformations(wall.positions())) {
        let in_frame = Matrix3::from_column_slice(frame).transpose() * Matrix3::from_column_slice(&f);
        assert!((in_frame.column(0).normalize() - Vector3::x()).norm() < 1e-10);
        assert!(in_frame[(2, 1)].abs() < 1e-10 && in_frame[(1, 1)] > 0.0);
    }
}
