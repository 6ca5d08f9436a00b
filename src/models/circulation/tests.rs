use nalgebra::{DMatrix, DVector};

use super::network::PressureVolumeLaw;
use super::valve::{BranchHistory, ValveModel};
use super::vessels::{ELASTANCE, INERTANCE, RESISTANCE, Vessels};
use super::*;
use crate::base::units::KPA_PER_MMHG;

fn step(index: usize, length: f64) -> Step {
    Step { start: index as f64 * length, length, previous_length: length, second_order: true }
}

/// Gives the ventricles these pressures, and the atria their 0D laws.
fn driven(circuit: &Circuit, left: f64, right: f64, time: f64) -> impl Fn(Chamber) -> PressureVolumeLaw {
    move |chamber| match chamber {
        Chamber::Lv => PressureVolumeLaw::Pressure(left),
        Chamber::Rv => PressureVolumeLaw::Pressure(right),
        atrium => circuit.elastance_law(atrium, time),
    }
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
        let circuit = Circuit::new(&settings, 1.0, period);
        let mut state = circuit.network.filled(12.0, &driven(&circuit, 0.0, 0.0, 0.0));
        let mut response = nalgebra::Complex::<f64>::default();
        for index in 0..8000 {
            let (step, turn) = (step(index, length), (frequency * step(index, length).end()).exp());
            state = circuit.advance(&state, &step, &driven(&circuit, 12.0 + 0.1 * turn.re, 0.0, 0.0), &[]).0;
            let outflow = circuit.sample(&state, Chamber::Lv, 0.0).blood.unwrap().outflow_ml_per_s;
            response += if index >= 7200 { outflow / turn / 400.0 } else { 0.0.into() };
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
            BranchHistory { length: 1.0, weights: step(0, 1.0).derivative(), flows: [0.0; 2], opening: 0.0 };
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
        let circuit = Circuit::new(&settings, 1.3, 800.0);
        let mut state = circuit.network.filled(2.0, &driven(&circuit, 0.0, 0.0, 0.0));
        let total = state.blood_volume();
        let mut exact = 0;
        for index in 0..200 {
            let step = step(index, 2.0);
            let [left, right] = [circuit.systemic, circuit.pulmonary]
                .map(|bed| state.pressures[bed.arteries] + 2.0 * (random.f64() - 0.5));
            let after = |shift: f64| {
                circuit.advance(
                    &state,
                    &step,
                    &driven(&circuit, left + shift, right, step.end()),
                    &Chamber::VENTRICLES,
                )
            };
            let volume = |shift: f64| circuit.volume(&after(shift).0, Chamber::Lv);
            let difference = (volume(1e-5) - volume(-1e-5)) / 2e-5;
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
        assert!((state.blood_volume() / total - 1.0).abs() < 1e-12);
    }
}

#[test]
fn with_0d_ventricles_it_follows_the_three_shared_limit_cycles() {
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
        let beat = periodic_0d_beat(settings, left, period, period / 800.0);
        let mut table = csv::Reader::from_path(
            shared.join(format!("cells/traces/circulation/regazzoni_{name}_limit_cycle.csv")),
        )
        .unwrap();
        for row in table.records().map(|row| row.unwrap()) {
            let value = |column: usize| row[column].parse::<f64>().unwrap();
            let readings = &beat[(value(0) * 1e3 / period * 800.0).round() as usize].1;
            for (reading, [volume, pressure]) in readings.iter().zip([[2, 14], [4, 16]]) {
                let errors = [
                    reading.volume_mm3 / MM3_PER_ML - value(volume),
                    reading.pressure_kpa / crate::base::units::KPA_PER_MMHG - value(pressure),
                ];
                assert!(errors.iter().all(|error| error.abs() < 0.6), "{name} at {} s: {errors:?}", value(0));
            }
        }
    }
}

const PERIOD: f64 = 800.0;
const STEP_MS: f64 = 2.0;

/// The periodic beat of the 0D closed loop, and a circulation at its start in which these chambers are 3D.
fn with_3d(
    cavities: &[Chamber],
    pericardial_mmhg_per_ml: f64,
) -> (Circuit, emulator::LimitCycle, Circulation) {
    let settings = CirculationSettings {
        model: CirculationModel::ClosedLoop,
        blood_volume_ml: Some(3025.0),
        size_ml: Some(USUAL_SIZE_ML),
        whole_heart: whole_heart::WholeHeartBlood {
            inflow_resistance_mmhg_s_per_ml: f64::INFINITY,
            pericardial_mmhg_per_ml,
            ..Default::default()
        },
        ..Default::default()
    };
    let circuit = Circuit::new(&settings, 1.0, PERIOD);
    let surrogates = PerChamber::from_fn(|_| Surrogate::Elastance);
    let preload = Preload::BloodVolume(3025.0 * MM3_PER_ML);
    let cycle = limit_cycle(&circuit, surrogates, None, preload, &even_times(PERIOD, STEP_MS));
    let pressures = PerChamber::from_fn(|chamber| cycle.start().pressures[circuit.node(chamber)]);
    let volumes = PerChamber::from_fn(|chamber| circuit.volume(cycle.start(), chamber));
    let mut circulation = Circulation::new(&settings, PERIOD, cavities, pressures, volumes, false);
    let coupled = circulation.coupled.as_mut().unwrap();
    let mut history = coupled.history().clone();
    history.state = cycle.start().clone();
    coupled.restore(history);
    circulation.start_beat(0.0, pressures, volumes);
    (circuit, cycle, circulation)
}

#[test]
fn any_chambers_may_be_3d_and_with_their_0d_laws_they_give_the_0d_beat() {
    use Chamber::{La, Lv, Ra, Rv};
    for cavities in [&[La][..], &[Lv, La], &[Ra, Lv], &[Lv, Rv, La, Ra]] {
        let (circuit, cycle, mut circulation) = with_3d(cavities, 0.0);
        let mut pressures = PerChamber::from_fn(|chamber| cycle.start().pressures[circuit.node(chamber)]);
        for (index, (time, expected)) in cycle.beat[1..].iter().enumerate() {
            let step = step(index, STEP_MS);
            let walls = PerChamber::from_fn(|chamber| match circuit.elastance_law(chamber, step.end()) {
                PressureVolumeLaw::Elastic { rest, compliance } => (rest, compliance),
                law => panic!("{law:?} is no elastance"),
            });
            let volumes = |pressures: PerChamber<f64>| {
                PerChamber::from_fn(|chamber| walls[chamber].0 + walls[chamber].1 * pressures[chamber])
            };
            let compliances: Vec<_> = cavities.iter().map(|&chamber| walls[chamber].1).collect();
            let compliance = DMatrix::from_diagonal(&compliances.into());
            for _ in 0..8 {
                let equations = circulation.equations(&step, cavities, pressures, volumes(pressures));
                let change = equations.solve_schur(&DVector::zeros(cavities.len()), &compliance);
                cavities.iter().zip(&change).for_each(|(&chamber, change)| pressures[chamber] += change);
            }
            assert!(circulation.conclude(&step, pressures, volumes(pressures)));
            let samples = circulation.samples(*time, pressures, volumes(pressures));
            assert!(cavities.iter().all(|&chamber| samples.iter().any(|sample| sample.chamber == chamber)));
            for found in samples {
                let expected = circuit.sample(expected, found.chamber, *time);
                let errors =
                    [found.volume_mm3 / expected.volume_mm3, found.pressure_kpa / expected.pressure_kpa];
                assert!(
                    errors.iter().all(|ratio| (ratio - 1.0).abs() < 1e-6),
                    "{cavities:?}: {found:?}, {expected:?}"
                );
            }
        }
        // The beat was periodic, so it is the emulator's limit cycle too.
        let error = circulation.periodicity_error(PerChamber::default());
        assert!(error < 1e-3, "{cavities:?}: {error}");
    }
}

#[test]
fn an_atrium_beside_the_left_ventricle_does_not_get_the_right_ventricles_valves() {
    let settings = CirculationSettings::default();
    let cavities = [Chamber::Lv, Chamber::La];
    let pressures = settings.end_diastolic_pressures();
    let volumes = PerChamber::from_iter([(Chamber::Lv, 120e3), (Chamber::La, 50e3)]);
    let mut circulation = Circulation::new(&settings, PERIOD, &cavities, pressures, volumes, false);
    circulation.start_beat(0.0, pressures, volumes);
    let samples = circulation.samples(0.0, pressures, volumes);
    let phases: Vec<_> = samples.iter().map(|sample| (sample.chamber, sample.phase)).collect();
    assert_eq!(phases, [(Chamber::Lv, Phase::Contraction), (Chamber::La, Phase::Prescribed)]);
    let equations = circulation.equations(&step(0, STEP_MS), &cavities, pressures, volumes);
    assert_eq!(equations.by_volume.diagonal().as_slice(), [1.0, 0.0]);
    assert_eq!(equations.residual.amax(), 0.0);
}

#[test]
fn the_pericardial_sac_adds_one_pressure_to_all_chambers_and_its_slopes_match_differences() {
    let (circuit, cycle, circulation) = with_3d(&Chamber::ALL, 0.1);
    let pressures = PerChamber::from_fn(|chamber| cycle.start().pressures[circuit.node(chamber)]);
    let with_more = |grown: Chamber, mm3: f64| {
        PerChamber::from_fn(|chamber| {
            circuit.volume(cycle.start(), chamber) + mm3 * f64::from(chamber == grown)
        })
    };
    for sample in circulation.samples(0.0, pressures, with_more(Chamber::Ra, 10.0 * MM3_PER_ML)) {
        assert!((sample.pressure_kpa - pressures[sample.chamber] - KPA_PER_MMHG).abs() < 1e-9);
    }
    for (column, chamber) in Chamber::ALL.into_iter().enumerate() {
        let at =
            |mm3| circulation.equations(&step(0, STEP_MS), &Chamber::ALL, pressures, with_more(chamber, mm3));
        let differences = (at(10.0).residual - at(-10.0).residual) / 20.0;
        assert!((at(0.0).by_volume.column(column) - differences).amax() < 1e-5);
    }
}
