use super::prestress::{self, PrestressSettings};
use super::time_loop::Unrecorded;
use super::*;
use crate::Silent;
use crate::anatomy::myocardium::Myocardium;
use crate::meshing::ideal;
use crate::models::circulation::CirculationSettings;
use crate::physics::activation::ActivationSettings;
use crate::physics::ep::EpSettings;
use crate::physics::mechanics::{MechanicsSettings, SolidProblem};

pub struct Case {
    wall: Myocardium,
    pub ep: EpSettings,
    pub activation: ActivationSettings,
    pub circulation: CirculationSettings,
}

impl Case {
    pub fn coarse() -> Self {
        let wall = Myocardium::with_default_fibers(ideal::lv(12.0));
        let ep = serde_json::from_value(serde_json::json!({"model": "monodomain"})).unwrap();
        Self { wall, ep, activation: Default::default(), circulation: Default::default() }
    }

    pub fn heart(&self) -> Heart<'_> {
        let Self { wall, ep, activation, circulation } = self;
        let mechanics = &MechanicsSettings::default();
        let pressures = circulation.end_diastolic_pressures();
        let start = prestress::solve(
            &mut SolidProblem::new(wall, mechanics),
            pressures,
            &PrestressSettings::default(),
            &Silent,
        );
        Heart::new(
            wall,
            start.unwrap().state,
            Models {
                ep,
                activation,
                mechanics,
                circulation,
                regions: &[],
                whole_heart: &Default::default(),
                period_ms: 800.0,
            },
        )
        .unwrap()
    }
}

pub fn beaten<'a>(heart: Heart<'a>, settings: &BeatSettings) -> Heart<'a> {
    let mut beats = Heartbeat::new(heart, settings);
    time_loop::run(&mut beats, None, &mut Unrecorded, &Silent).unwrap();
    beats.heart
}

#[test]
fn the_iterated_scheme_reaches_the_monolithic_solution_as_its_tolerance_falls() {
    let mut case = Case::coarse();
    case.circulation.lv.opening_pressure_mmhg = 12.0;
    case.ep.cell = "bueno-orovio-smooth".into();
    let positions = |scheme, tolerance_mm_per_ms| {
        let settings = BeatSettings {
            scheme,
            tolerance_mm_per_ms,
            dt_ms: 0.1,
            substeps: 1,
            duration_ms: 50.0,
            ..Default::default()
        };
        beaten(case.heart(), &settings).mechanics.state.positions.current
    };
    let monolithic = positions(SchemeName::Monolithic, 1e-9);
    let errors = [1e-3, 1e-6, 1e-9].map(|tolerance| {
        positions(SchemeName::Iterated, tolerance)
            .iter()
            .zip(&monolithic)
            .map(|(a, b)| (a - b).abs())
            .fold(0.0, f64::max)
    });
    assert!(errors[1] < errors[0] / 10.0 && errors[2] < errors[1] / 10.0 && errors[2] < 1e-8, "{errors:?}");
}
