use super::network::{ARTERY, Network, OUTFLOW, PressureVolumeLaw, VENTRICLE};
use super::valve::{Past, ValveModel};
use super::vessels::{ELASTANCE, INERTANCE, RESISTANCE, Vessels};
use super::*;

fn step(index: usize, length: f64) -> Step {
    Step { start: index as f64 * length, length, previous_length: length, second_order: true }
}

/// The valve stays open under a mean pressure with a ripple, so the flow answers to that ripple by the input impedance.
#[test]
fn each_windkessel_has_its_exact_impedance() {
    let (period, length) = (400.0, 0.5);
    let frequency = nalgebra::Complex::new(0.0, std::f64::consts::TAU / period);
    for (impedance, bypass) in [(0.0, None), (0.06, None), (0.06, Some(0.005))] {
        let mut settings = CirculationSettings { model: CirculationModel::Windkessel, ..Default::default() };
        (settings.systemic.impedance_mmhg_s_per_ml, settings.systemic.bypass_mmhg_s2_per_ml) =
            (impedance, bypass);
        let network = Network::new(&settings, 1.0, period);
        let mut state = network.filled(12.0, [PressureVolumeLaw::Pressure(0.0); 2]);
        let mut response = nalgebra::Complex::<f64>::default();
        for index in 0..8000 {
            let (step, turn) = (step(index, length), (frequency * step(index, length).end()).exp());
            state = network
                .advance(
                    &state,
                    &step,
                    [PressureVolumeLaw::Pressure(12.0 + 0.1 * turn.re), PressureVolumeLaw::Pressure(0.0)],
                )
                .0;
            response += if index >= 7200 { state[0].flows[OUTFLOW][0] / turn / 400.0 } else { 0.0.into() };
        }
        let near = bypass.map_or((impedance * RESISTANCE).into(), |inertance| {
            1.0 / (1.0 / (impedance * RESISTANCE) + 1.0 / (frequency * inertance * INERTANCE))
        });
        let exact: nalgebra::Complex<f64> =
            0.0075 * RESISTANCE + near + 1.0 / (1.0 / (1.06 * RESISTANCE) + frequency * 1.2 / ELASTANCE);
        assert!((response * exact / 0.1 - 1.0).norm() < 1e-3, "{impedance}, {bypass:?}");
    }
}

#[test]
fn an_orifice_settles_at_bernoullis_flow_in_both_directions() {
    for model in [ValveModel::Bernoulli, ValveModel::Dynamic] {
        let valve = valve::Valve {
            model,
            area_mm2: 100.0,
            leak_area_mm2: 20.0,
            resistance_mmhg_s_per_ml: 1e-9,
            ..CirculationSettings::default().aortic
        };
        let mut past =
            Past { length: 1.0, weights: step(0, 1.0).derivative(), flows: [0.0; 2], opening: 0.0 };
        // A jet of 4 m/s takes 8.4 kPa, which is the clinic's 4 v² mmHg.
        for (drop, expected) in [(8.4, 400.0), (-8.4, -80.0)] {
            for _ in 0..300 {
                let (flow, opening) = valve.flow(drop, &past, 1.0);
                (past.flows, past.opening) = ([flow, past.flows[0]], opening);
            }
            assert!((past.flows[0] / expected - 1.0).abs() < 1e-5, "{model:?}: {past:?}");
        }
    }
}

#[test]
fn the_volumes_slopes_match_differences_and_no_blood_is_lost() {
    let mut random = fastrand::Rng::with_seed(1);
    for model in [ValveModel::Diode, ValveModel::Bernoulli, ValveModel::Dynamic] {
        let mut settings = CirculationSettings { model: CirculationModel::ClosedLoop, ..Default::default() };
        (settings.mitral.model, settings.aortic.model, settings.mitral.leak_area_mm2) = (model, model, 20.0);
        settings.systemic.impedance_mmhg_s_per_ml = 0.05;
        let network = Network::new(&settings, 1.3, 800.0);
        let mut state = network.filled(2.0, [PressureVolumeLaw::Pressure(0.0); 2]);
        let total = network::blood_volume(&state);
        let mut exact = 0;
        for index in 0..200 {
            let pressures = [0, 1].map(|side| state[side].pressures[ARTERY] + 2.0 * (random.f64() - 0.5));
            let after = |shift: f64| {
                network.advance(
                    &state,
                    &step(index, 2.0),
                    [pressures[0] + shift, pressures[1]].map(PressureVolumeLaw::Pressure),
                )
            };
            let difference =
                (after(1e-5).0[0].volumes[VENTRICLE][0] - after(-1e-5).0[0].volumes[VENTRICLE][0]) / 2e-5;
            let (next, slopes) = after(0.0);
            let is_exact = (slopes[(0, 0)] - difference).abs() < 1e-2 * (1.0 + difference.abs());
            // A closing valve lets less through under more pressure. Its slope counts as zero, which keeps the step convex.
            assert!(
                is_exact || model == ValveModel::Dynamic && slopes[(0, 0)] < difference,
                "{model:?}: {slopes}, {difference}"
            );
            exact += usize::from(is_exact);
            state = next;
        }
        assert!(exact > 150, "{model:?}: {exact}");
        assert!((network::blood_volume(&state) / total - 1.0).abs() < 1e-12);
    }
}

#[test]
fn with_lumped_ventricles_it_follows_the_three_shared_limit_cycles() {
    let Some(shared) = crate::formats::testing::shared_data() else { return };
    let usual = CirculationSettings {
        model: CirculationModel::ClosedLoop,
        blood_volume_ml: Some(3025.0),
        ..Default::default()
    };
    // The last set gives its times in seconds.
    let [[late, timing], [late_s, timing_s]] = [1.0, 0.8]
        .map(|unit| [[0.9, 0.17, 0.17], [0.1, 0.25, 0.4]].map(|times| times.map(|time| time / unit)));
    let other = |volume,
                 timings: [_; 2],
                 [active, passive]: [f64; 2],
                 [systemic, pulmonary]: [[[f64; 2]; 2]; 2]| CirculationSettings {
        blood_volume_ml: Some(volume),
        la: Elastance::new(0.07, 0.18, 4.0, timings[0]),
        ra: Elastance::new(0.06, 0.07, 4.0, timings[0]),
        lumped_rv: Elastance::new(active, passive, 16.0, timings[1]),
        systemic: Vessels::new(systemic[0], systemic[1], [5e-3, 5e-4]),
        pulmonary: Vessels::new(pulmonary[0], pulmonary[1], [5e-4; 2]),
        ..usual.clone()
    };
    let second = other(
        3434.0,
        [late, timing],
        [0.55, 0.05],
        [[[0.84, 0.32], [1.2, 60.0]], [[0.032, 0.035], [10.0, 16.0]]],
    );
    let third = other(
        1617.876,
        [late_s, timing_s],
        [0.2, 0.029],
        [[[0.733, 0.32], [1.372, 11.363]], [[0.046, 0.0015], [20.0, 16.0]]],
    );
    for (name, settings, left, period) in [
        ("A", &usual, Elastance::new(2.75, 0.08, 5.0, [0.0, 0.34, 0.17]), 60e3 / 72.0),
        ("B", &second, Elastance::new(3.35, 0.2, 42.0, timing), 800.0),
        ("C", &third, Elastance::new(4.482, 0.17, 42.0, timing_s), 800.0),
    ] {
        let beat = lumped_beat(settings, left, period, period / 800.0);
        let mut table = csv::Reader::from_path(
            shared.join(format!("cells/traces/circulation/regazzoni_{name}_limit_cycle.csv")),
        )
        .unwrap();
        for row in table.records().map(|row| row.unwrap()) {
            let value = |column: usize| row[column].parse::<f64>().unwrap();
            let readings = &beat[(value(0) * 1e3 / period * 800.0).round() as usize].1;
            for (reading, [volume, pressure]) in readings.iter().zip([[2, 14], [4, 16]]) {
                let errors = [
                    reading.volume / MM3_PER_ML - value(volume),
                    reading.pressure / crate::base::units::KPA_PER_MMHG - value(pressure),
                ];
                assert!(errors.iter().all(|error| error.abs() < 0.6), "{name} at {} s: {errors:?}", value(0));
            }
        }
    }
}
