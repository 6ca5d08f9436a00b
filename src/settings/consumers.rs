//! Which stage uses each setting first. From there on, the setting is fixed.

use serde_json::Value;

use super::tree::{matches, select};
use crate::workflow::stage::Stage;

/// The first line that matches a key decides, so exceptions stand above their sections.
const CONSUMERS: &[(&str, Stage)] = &[
    ("mesh", Stage::Mesh),
    ("fibers", Stage::Fibers),
    ("prestress", Stage::Prestress),
    ("mechanics.density*", Stage::Beat),
    ("mechanics.base.*dashpot*", Stage::Beat),
    ("mechanics.epicardium.*dashpot*", Stage::Beat),
    ("mechanics.*endocardium.*dashpot*", Stage::Beat),
    ("mechanics.other.*dashpot*", Stage::Beat),
    ("mechanics.viscosity*", Stage::Beat),
    ("mechanics", Stage::Prestress),
    ("circulation.*.end_diastolic_pressure_mmhg", Stage::Prestress),
    ("circulation", Stage::Beat),
    ("beat", Stage::Beat),
    ("ep", Stage::Beat),
    ("activation", Stage::Beat),
    ("export", Stage::Export),
    ("load", Stage::Load),
    ("flow", Stage::Flow),
    ("calibrate", Stage::Calibrate),
];

/// A key that the table forgot counts for the first stage, so that it can never leave a stale result.
pub fn consumer(key: &str) -> Stage {
    CONSUMERS.iter().find(|(pattern, _)| matches(pattern, key)).map_or(Stage::Mesh, |&(_, stage)| stage)
}

/// Whether `stage` is the first on its way from the mesh to use this key.
pub fn is_first_used(key: &str, stage: Stage) -> bool {
    let also: &[&str] = match stage {
        Stage::Load => &["mechanics"],
        Stage::Ep => &["ep", "beat.duration_ms", "beat.beats", "beat.frame_interval_ms"],
        Stage::Calibrate if consumer(key) == Stage::Beat => return true,
        _ => &[],
    };
    consumer(key) == stage || also.iter().any(|pattern| matches(pattern, key))
}

/// Whether the stages that build on `stage` must keep this key. A beat may be longer than the `ep` run that it follows,
/// and may try out the fitted heart in any way.
pub fn is_fixed_by(key: &str, stage: Stage) -> bool {
    let is_free = stage == Stage::Ep && matches("beat", key)
        || stage == Stage::Calibrate && consumer(key) == Stage::Beat;
    is_first_used(key, stage) && !is_free
}

/// Whether `stage` or one that it builds on uses this key.
pub fn is_used_through(key: &str, stage: Stage) -> bool {
    std::iter::successors(Some(stage), |stage| stage.upstream()).any(|stage| is_first_used(key, stage))
}

/// The part of `settings` that `stage` and the stages before it use.
pub fn consumed_through(settings: &Value, stage: Stage) -> Value {
    select(settings, |key| is_used_through(key, stage))
}

#[cfg(test)]
mod tests {
    use super::super::schema::{keys, schema_of};
    use super::super::{Settings, ignored};
    use super::*;

    #[test]
    fn every_setting_has_a_consumer() {
        for key in keys(&schema_of::<Settings>(), "") {
            assert!(CONSUMERS.iter().any(|(pattern, _)| matches(pattern, &key)), "{key}");
        }
    }

    #[test]
    fn the_tables_name_only_settings_that_exist() {
        let keys = keys(&schema_of::<Settings>(), "");
        let mut patterns: Vec<_> = CONSUMERS.iter().map(|&(pattern, _)| pattern).collect();
        patterns.extend(ignored::RULES.iter().map(|&(pattern, _)| pattern));
        patterns.retain(|pattern| !keys.iter().any(|key| matches(pattern, key)));
        assert_eq!(patterns, [""; 0]);
    }
}
