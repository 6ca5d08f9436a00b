//! Which stage uses each setting first. From there on, the setting is fixed.

use serde_json::Value;

use super::stage::Stage;
use crate::settings::{matches, select};

/// The stage that a key belongs to. One that no stage names counts for the first, so that it can never leave a stale result.
pub fn consumer(key: &str) -> Stage {
    let depth = |stage: Stage| {
        let patterns = stage.spec().consumes.iter().filter(|pattern| matches(pattern, key));
        patterns.map(|pattern| (pattern.split('.').count(), stage)).max()
    };
    Stage::all().filter_map(depth).max().map_or(Stage::Mesh, |(_, stage)| stage)
}

/// Whether the stages that build on `stage` must keep this key.
pub fn is_fixed_by(key: &str, stage: Stage) -> bool {
    consumer(key) == stage || stage.spec().also_fixes.iter().any(|pattern| matches(pattern, key))
}

/// Whether `stage` is the first on its way from the mesh to use this key.
pub fn is_first_used(key: &str, stage: Stage) -> bool {
    is_fixed_by(key, stage) || (stage.spec().borrows)(key)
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
    use super::*;
    use crate::settings::{Settings, ignored, schema};

    fn declared() -> impl Iterator<Item = &'static str> {
        Stage::all().flat_map(|stage| stage.spec().consumes).copied()
    }

    #[test]
    fn every_setting_has_a_consumer() {
        for key in schema::keys(Settings::schema(), "") {
            assert!(declared().any(|pattern| matches(pattern, &key)), "{key}");
        }
    }

    #[test]
    fn the_tables_name_only_settings_that_exist() {
        let keys = schema::keys(Settings::schema(), "");
        let mut patterns: Vec<_> = declared().collect();
        patterns.extend(Stage::all().flat_map(|stage| stage.spec().also_fixes));
        patterns.extend(ignored::RULES.iter().map(|&(pattern, _)| pattern));
        patterns.retain(|pattern| !keys.iter().any(|key| matches(pattern, key)));
        assert_eq!(patterns, [""; 0]);
    }
}
