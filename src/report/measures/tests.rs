use nalgebra::Rotation3;

use super::*;
use crate::meshing::ideal;
use crate::models::circulation::Phase;
use crate::report::synthetic::{PERIOD_MS, Shrinking, samples};

fn measure(mesh: &Mesh, samples: &[Sample]) -> Measures {
    Measures::of(mesh, samples, &Shrinking::new(mesh, samples.last().unwrap().time_ms), PERIOD_MS).unwrap()
}

#[track_caller]
fn assert_near(value: impl Into<Option<f64>>, expected: f64) {
    let value = value.into().expect("the figure is there");
    assert!((value - expected).abs() < 1e-9, "{value} is not {expected}");
}

#[test]
fn the_last_complete_beat_has_its_known_figures() {
    for (duration_ms, from_ms, swelling) in [(800.0, 0.0, 2.0), (1000.0, 0.0, 2.0), (1600.0, 800.0, 4.0)] {
        let measures = measure(&ideal::lv(10.0), &samples(duration_ms, &Chamber::VENTRICLES));
        assert_eq!((measures.measured_from_ms, measures.measured_to_ms), (from_ms, from_ms + 800.0));
        let left = &measures.cavities[&Chamber::Lv];
        assert_near(left.edv_ml, 140.0);
        assert_near(left.esv_ml, 63.0);
        assert_near(left.ef_percent, 55.0);
        assert_near(left.peak_pressure_mmhg, 120.0);
        assert_near(left.ejection_start_ms, 95.0);
        assert_near(left.ejection_time_ms, 138.0);
        assert_near(left.filling_start_ms, 277.0);
        assert_near(left.isovolumic_drift_percent, 0.0);
        // The pressure takes a fifteenth of the 95 ms to gain its first 5 mmHg.
        assert_near(left.isovolumic_contraction_ms, 95.0 * 14.0 / 15.0);
        assert_near(left.closing_ms(), 0.0);
        assert_near(left.least_dp_dt_mmhg_per_s, -80e3 / 44.0);
        assert_near(left.peak_outflow_ml_per_s, 77e3 / 138.0);
        assert!((left.end_systolic_pressure_mmhg - 85.0).abs() < 1.0);
        // A trapezium and half a sine wave, 77 mL wide.
        let work_mj = 77.0 * (85.0 - 7.5 + 70.0 / std::f64::consts::PI) * crate::base::units::KPA_PER_MMHG;
        assert!((left.stroke_work_mj.unwrap() / work_mj - 1.0).abs() < 1e-3);
        assert!((left.peak_dp_dt_mmhg_per_s.unwrap() - 35e3 * std::f64::consts::PI / 138.0).abs() < 2.0);
        assert_near(measures.cavities[&Chamber::Rv].peak_pressure_mmhg, 24.0);
        assert_near(measures.wall_volume_change_percent, swelling);
        assert_near(measures.total_activation_ms, 70.0);
        assert_eq!(measures.warnings(), [""; 0]);
    }
}

#[test]
fn an_exponential_fall_gives_its_time_constant_and_a_wait_is_no_contraction() {
    let mut samples = samples(800.0, &[Chamber::Lv]);
    for Sample { time_ms, cavities, .. } in &mut samples {
        let mmhg = match cavities[0].phase {
            Phase::Contraction => 10.0 + 3.0 * (*time_ms - 70.0).max(0.0),
            Phase::Relaxation => 85.0 * ((233.0 - *time_ms) / 21.0).exp(),
            _ => continue,
        };
        cavities[0].pressure_kpa = mmhg * crate::base::units::KPA_PER_MMHG;
    }
    let left = &measure(&ideal::lv(10.0), &samples).cavities[&Chamber::Lv];
    assert_near(left.tau_ms, 21.0);
    assert_near(left.isovolumic_contraction_ms, 25.0 - 5.0 / 3.0);
}

#[test]
fn even_shrinking_shortens_and_thins_alike_in_any_pose() {
    let mut mesh = ideal::lv(10.0);
    for _ in 0..2 {
        let measures = measure(&mesh, &samples(800.0, &[Chamber::Lv]));
        assert_near(measures.longitudinal_shortening_percent, 23.3);
        assert_near(measures.wall_thickening_percent, -23.3);
        let turn = Rotation3::new(Point::new(1.0, -2.0, 0.5));
        mesh.points.iter_mut().for_each(|point| *point = (turn * *point).add_scalar(300.0));
    }
}

#[test]
fn shear_does_not_thicken_a_wall() {
    let mesh = ideal::slab([200.0, 10.0, 4.0], 2.0);
    let sheared: Vec<_> = mesh.points.iter().map(|point| point + 0.1 * point.z * Point::x()).collect();
    assert_near(Thickness::of(&mesh, crate::mesh::Patch::EndoLv, &sheared).mean_mm, 4.0);
}

#[test]
fn a_leak_shows_as_drift_even_in_the_first_step_of_a_beat() {
    let mut samples = samples(1600.0, &[Chamber::Lv]);
    let contracting =
        |sample: &&mut Sample| sample.time_ms > 800.0 && sample.cavities[0].phase == Phase::Contraction;
    samples.iter_mut().filter(contracting).for_each(|sample| sample.cavities[0].volume_mm3 *= 0.99);
    assert_near(measure(&ideal::lv(10.0), &samples).cavities[&Chamber::Lv].isovolumic_drift_percent, 1.0);
}

#[test]
fn an_unfinished_beat_lacks_figures_and_says_why() {
    let mesh = ideal::lv(10.0);
    let early = measure(&mesh, &samples(50.0, &[Chamber::Lv]));
    assert_eq!((early.total_activation_ms, early.cavities[&Chamber::Lv].ejection_start_ms), (None, None));
    let warnings = early.warnings().join("\n");
    assert!(warnings.contains("did not eject") && warnings.contains("not activated"), "{warnings}");

    let midway = measure(&mesh, &samples(150.0, &[Chamber::Lv]));
    assert_eq!(midway.cavities[&Chamber::Lv].ejection_time_ms, None);
    assert_eq!(
        midway.cavities[&Chamber::Lv].tau_ms.or(midway.cavities[&Chamber::Lv].least_dp_dt_mmhg_per_s),
        None
    );
    assert!(midway.warnings()[0].contains("still ejecting"));
}

#[test]
fn prescribed_pressure_has_volumes_but_no_valve_events() {
    let mut samples = samples(800.0, &[Chamber::Lv]);
    samples.iter_mut().for_each(|sample| sample.cavities[0].phase = Phase::Prescribed);
    let measures = measure(&ideal::lv(10.0), &samples);
    let left = &measures.cavities[&Chamber::Lv];
    assert_near(left.ef_percent, 55.0);
    assert_eq!([left.ejection_time_ms, left.filling_start_ms, left.isovolumic_drift_percent], [None; 3]);
    assert_eq!(measures.warnings(), [""; 0]);
}

#[test]
fn a_slab_has_activation_but_no_ventricular_figures() {
    let measures = measure(&ideal::slab([6.0, 6.0, 3.0], 3.0), &samples(100.0, &[]));
    assert_near(measures.total_activation_ms, 70.0);
    assert!(measures.cavities.is_empty() && measures.longitudinal_shortening_percent.is_none());
}
