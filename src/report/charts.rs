//! The plots of a beat.

use super::drawing::Drawing;
use super::measures::Measures;
use super::plot::{Axis, Curve, LabelSide, Marker, Plot, in_rows, svg};
use super::table::trace;
use crate::base::units::{KPA_PER_MMHG, MM3_PER_ML};
use crate::mesh::Chamber;
use crate::simulation::record::{CavitySample, Sample};

pub(super) const PRESSURE: &str = "Pressure (mmHg)";
pub(super) const VOLUME: &str = "Volume (mL)";
pub(super) const TIME: &str = "Time (ms)";

pub fn loops(samples: &[Sample], measures: &Measures) -> Drawing {
    let description =
        if measures.cavities.is_empty() { "Wall volume over time" } else { "Pressure-volume loops" };
    in_rows(description, &loop_plots(samples, measures), 2)
}

/// The chambers that have figures, with the ventricles first.
pub(super) fn chambers(measures: &Measures) -> impl Iterator<Item = Chamber> + Clone {
    measures.cavities.keys().chain(measures.cavities.atria.keys()).copied()
}

pub(super) fn loop_plots(samples: &[Sample], measures: &Measures) -> Vec<Plot> {
    if measures.cavities.is_empty() {
        return vec![wall_volume(samples)];
    }
    let panel = |chamber: Chamber| {
        let points = |samples| trace(samples, chamber).map(|(_, state)| on_loop(&state)).collect();
        let beat = measures.beat(samples);
        let others = (beat.len() < samples.len()).then(|| Curve {
            name: Some("other beats".to_owned()),
            opacity: 0.25,
            ..curve(chamber, points(samples))
        });
        Plot {
            title: measures.name_of(chamber).to_owned(),
            x: Axis { margin: 0.3, ..Axis::new(VOLUME) },
            y: Axis { from_zero: chamber.is_ventricle(), ..Axis::new(PRESSURE) },
            curves: others.into_iter().chain([curve(chamber, points(beat))]).collect(),
            markers: valve_events(beat, chamber, measures),
        }
    };
    chambers(measures).map(panel).collect()
}

pub(super) fn overlaid_loops(beat: &[Sample], measures: &Measures) -> Plot {
    if !measures.has_mechanics {
        let points =
            beat.iter().filter_map(|sample| Some([sample.time_ms, *sample.ecg_mv.get(1)?])).collect();
        return Plot {
            x: Axis::new(TIME),
            y: Axis::new("Lead II (mV)"),
            curves: vec![curve(Chamber::Lv, points)],
            ..Plot::default()
        };
    }
    if measures.cavities.is_empty() {
        return wall_volume(beat);
    }
    let points = |side| trace(beat, side).map(|(_, state)| on_loop(&state)).collect();
    Plot {
        x: Axis::new(VOLUME),
        ..over_time("", Axis { from_zero: true, ..Axis::new(PRESSURE) }, measures, points)
    }
}

/// The loops of a whole heart's atria, which would vanish on the ventricles' scale.
pub(super) fn atrial_loops(beat: &[Sample], measures: &Measures) -> Option<Plot> {
    let named = |&atrium: &Chamber| Curve {
        name: Some(atrium.name().into()),
        ..curve(atrium, trace(beat, atrium).map(|(_, state)| on_loop(&state)).collect())
    };
    let curves = Vec::from_iter(measures.cavities.atria.keys().map(named));
    (!curves.is_empty()).then(|| Plot {
        x: Axis::new(VOLUME),
        y: Axis::new(PRESSURE),
        curves,
        ..Plot::default()
    })
}

/// Pressures and volumes over the whole run, as rows of SVG.
pub(super) fn time_courses(samples: &[Sample], measures: &Measures) -> String {
    let plots = [("Pressure", PRESSURE, 1), ("Volume", VOLUME, 0)].map(|(title, label, component)| {
        svg(title, &[over_time(title, Axis::new(label), measures, |side| course(samples, side, component))])
    });
    let atrial = atrial_courses(samples, measures).into_iter().map(|plot| svg(&plot.title.clone(), &[plot]));
    let rows = [plots.concat(), atrial.collect()].into_iter().filter(|row| !row.is_empty());
    rows.map(|row| format!("<div class='row runs'>{row}</div>")).collect()
}

/// The atria's pressures and volumes over time, on scales of their own. Ventricles alone have none.
pub(super) fn atrial_courses(samples: &[Sample], measures: &Measures) -> Vec<Plot> {
    let plot = |(title, label, component): (&str, &str, usize)| {
        let named = |&atrium: &Chamber| Curve {
            name: Some(if atrium.is_left() { "left" } else { "right" }.into()),
            ..curve(atrium, course(samples, atrium, component))
        };
        let curves = measures.cavities.atria.keys().map(named).collect();
        Plot { title: title.into(), x: Axis::new(TIME), y: Axis::new(label), curves, markers: Vec::new() }
    };
    let plots = [("Atrial pressure", PRESSURE, 1), ("Atrial volume", VOLUME, 0)].map(plot);
    plots.into_iter().filter(|plot| !plot.curves.is_empty()).collect()
}

pub(super) fn over_time(
    title: &str,
    y: Axis,
    measures: &Measures,
    points: impl Fn(Chamber) -> Vec<[f64; 2]>,
) -> Plot {
    let named = |&side: &Chamber| Curve {
        name: Some(measures.name_of(side).to_lowercase()),
        ..curve(side, points(side))
    };
    let curves = measures.cavities.keys().map(named).collect();
    Plot { title: title.to_owned(), x: Axis::new(TIME), y, curves, markers: Vec::new() }
}

/// Times with the volume (component 0) or the pressure (1).
pub(super) fn course(samples: &[Sample], ventricle: Chamber, component: usize) -> Vec<[f64; 2]> {
    trace(samples, ventricle).map(|(time_ms, state)| [time_ms, on_loop(&state)[component]]).collect()
}

fn wall_volume(samples: &[Sample]) -> Plot {
    let points = samples.iter().map(|sample| [sample.time_ms, sample.wall_volume_mm3 / MM3_PER_ML]).collect();
    Plot {
        title: "Wall volume (the mesh has no cavity)".to_owned(),
        x: Axis::new(TIME),
        y: Axis::new(VOLUME),
        curves: vec![curve(Chamber::Lv, points)],
        markers: Vec::new(),
    }
}

/// Red and blue by the colour of the blood, in shades that colour-blind readers can tell apart.
pub(super) fn ink(ventricle: Chamber) -> &'static str {
    match ventricle {
        Chamber::Lv | Chamber::La => "#c0392b",
        Chamber::Rv | Chamber::Ra => "#1f6fb2",
    }
}

fn curve(ventricle: Chamber, points: Vec<[f64; 2]>) -> Curve {
    Curve { name: None, colour: ink(ventricle), opacity: 1.0, points }
}

/// The volume in mL and the pressure in mmHg.
pub(super) fn on_loop(state: &CavitySample) -> [f64; 2] {
    [state.volume_mm3 / MM3_PER_ML, state.pressure_kpa / KPA_PER_MMHG]
}

/// An atrium's loop shows those of the valve that it shares with its ventricle.
fn valve_events(beat: &[Sample], chamber: Chamber, measures: &Measures) -> Vec<Marker> {
    let (ventricle, inflow, outflow) = match chamber {
        Chamber::Lv | Chamber::La => (Chamber::Lv, "mitral", "aortic"),
        Chamber::Rv | Chamber::Ra => (Chamber::Rv, "tricuspid", "pulmonary"),
    };
    let Some(figures) = measures.cavities.get(&ventricle) else { return Vec::new() };
    let events = [
        (figures.closing_ms(), inflow, "closes", LabelSide::Right),
        (figures.ejection_start_ms, outflow, "opens", LabelSide::Right),
        (figures.ejection_end_ms, outflow, "closes", LabelSide::Left),
        (figures.filling_start_ms, inflow, "opens", LabelSide::Left),
    ];
    let of_atrium = [
        (figures.closing_ms(), inflow, "closes", LabelSide::Left),
        (figures.filling_start_ms, inflow, "opens", LabelSide::Right),
    ];
    let events = if chamber == ventricle { &events[..] } else { &of_atrium };
    let marker = |(time_ms, valve, action, side): (Option<f64>, &str, &str, LabelSide)| {
        let time_ms = time_ms?;
        let at = state_at(beat, chamber, beat.first()?.time_ms + time_ms)?;
        Some(Marker { at, label: format!("{valve}\n{action}\n{time_ms:.0} ms"), side })
    };
    events.iter().copied().filter_map(marker).collect()
}

/// The point of the drawn loop at a time between two samples.
pub(super) fn state_at(beat: &[Sample], ventricle: Chamber, time_ms: f64) -> Option<[f64; 2]> {
    let states: Vec<_> = trace(beat, ventricle).collect();
    let pair = states.windows(2).find(|pair| pair[1].0 >= time_ms)?;
    let share = (time_ms - pair[0].0) / (pair[1].0 - pair[0].0);
    let (from, to) = (on_loop(&pair[0].1), on_loop(&pair[1].1));
    Some([0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis])))
}
