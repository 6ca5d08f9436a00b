//! The declaration of each stage: its name, its parents, the settings that it consumes and what it promises to write.

use serde::{Deserialize, Serialize};

use self::Promised::{Boolean, Integer, Number, NumberOrNull, Object, PerCavity, PositiveInteger};
use super::consumers::consumer;
use crate::settings::matches;

/// One step of the pipeline. Earlier stages compare as less.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stage {
    /// A checked, tagged mesh in mm.
    Mesh,
    /// Fiber, sheet and normal directions.
    Fibers,
    /// The stressed end-diastolic state.
    Prestress,
    /// Coupled heartbeats.
    Beat,
    /// The VTK series, table, plots and report.
    Export,
    /// Mechanics alone, under prescribed loads. It branches off after the fibers.
    Load,
    /// Electrophysiology alone. It may come before or after the prestress, and a later beat follows its activation times.
    Ep,
    /// Settings fitted to a patient. It may come between the prestress and the beat.
    Calibrate,
    /// The blood in the left ventricle, under the motion of a beat or of a series from imaging.
    Flow,
}

/// All that is known of a stage without running it. Keys are patterns, as [`matches()`] takes them.
pub struct StageSpec {
    stage: Stage,
    name: &'static str,
    /// The stages whose manifest it can read, the usual one first.
    parents: &'static [Stage],
    /// The settings that belong to it. Where the patterns of two stages match a key, the one with more names wins.
    pub consumes: &'static [&'static str],
    /// The settings of other stages that it uses too, and so fixes for the stages that build on it.
    pub also_fixes: &'static [&'static str],
    /// Whether it uses a setting of a later stage, which that stage may still change.
    pub borrows: fn(&str) -> bool,
    /// Whether the ranks of an MPI job can share it.
    #[cfg_attr(not(feature = "mpi"), expect(dead_code))]
    pub is_distributed: bool,
    /// The roles of the files that it always writes.
    pub files: &'static [&'static str],
    /// The results that it always has.
    pub results: &'static [(&'static str, Promised)],
}

/// The type of a promised result.
pub enum Promised {
    Number,
    /// A run that ends early does not determine every figure.
    NumberOrNull,
    Integer,
    PositiveInteger,
    Boolean,
    Object,
    /// A table that has these results for each cavity.
    PerCavity(&'static [(&'static str, Promised)]),
}

const BEAT_RESULTS: &[(&str, Promised)] = &[
    (
        "cavities",
        PerCavity(&[
            ("edv_ml", Number),
            ("esv_ml", Number),
            ("ef_percent", Number),
            ("peak_pressure_mmhg", Number),
            ("ejection_time_ms", NumberOrNull),
        ]),
    ),
    ("wall_volume_change_percent", Number),
    ("longitudinal_shortening_percent", NumberOrNull),
    ("wall_thickening_percent", NumberOrNull),
    ("total_activation_ms", NumberOrNull),
];

/// The table of stages, in the order of [`Stage`].
static SPECS: [StageSpec; 9] = [
    StageSpec {
        consumes: &["mesh"],
        files: &["mesh", "surface"],
        results: &[
            ("vertices", PositiveInteger),
            ("cells", PositiveInteger),
            ("wall_volume_ml", Number),
            ("cavities", PerCavity(&[("volume_ml", Number)])),
        ],
        ..StageSpec::new(Stage::Mesh, "mesh", &[])
    },
    StageSpec {
        consumes: &["fibers"],
        files: &["fibers"],
        ..StageSpec::new(Stage::Fibers, "fibers", &[Stage::Mesh])
    },
    StageSpec {
        consumes: &[
            "prestress",
            "mechanics",
            "regions",
            "whole_heart.materials",
            "circulation.*.end_diastolic_pressure_mmhg",
            "circulation.whole_heart.atrial_passive_share",
        ],
        is_distributed: true,
        results: &[
            ("reload_error_mm", NumberOrNull),
            ("cavities", PerCavity(&[("unloaded_volume_ml", NumberOrNull)])),
        ],
        ..StageSpec::new(Stage::Prestress, "prestress", &[Stage::Fibers, Stage::Ep])
    },
    StageSpec {
        consumes: &[
            "beat",
            "ep",
            "activation",
            "circulation",
            "mechanics.density*",
            "mechanics.viscosity*",
            "mechanics.base.*dashpot*",
            "mechanics.epicardium.*dashpot*",
            "mechanics.whole_heart.*.*dashpot*",
            "whole_heart",
            "mechanics.*endocardium.*dashpot*",
            "mechanics.other.*dashpot*",
        ],
        also_fixes: &["regions", "mechanics.regions"],
        is_distributed: true,
        results: BEAT_RESULTS,
        ..StageSpec::new(Stage::Beat, "beat", &[Stage::Prestress, Stage::Calibrate, Stage::Ep])
    },
    StageSpec {
        consumes: &["export"],
        files: &["pv_table", "series", "pv_loop", "report"],
        results: BEAT_RESULTS,
        ..StageSpec::new(Stage::Export, "export", &[Stage::Beat, Stage::Flow, Stage::Ep])
    },
    StageSpec {
        consumes: &["load"],
        also_fixes: &["mechanics", "regions", "whole_heart.materials"],
        is_distributed: true,
        files: &["table", "series"],
        results: &[("cavities", PerCavity(&[("volume_ml", Number)]))],
        ..StageSpec::new(Stage::Load, "load", &[Stage::Fibers])
    },
    StageSpec {
        also_fixes: &["ep", "regions", "whole_heart.excitation"],
        // A beat may be longer than the run that it follows.
        borrows: |key| {
            ["beat.beats", "beat.frame_interval_ms"]
                .iter()
                .chain(&Stage::SINUS_KEYS)
                .any(|own| matches(own, key))
        },
        is_distributed: true,
        files: &["maps"],
        results: &[("total_activation_ms", NumberOrNull), ("qrs_ms", NumberOrNull), ("qt_ms", NumberOrNull)],
        ..StageSpec::new(Stage::Ep, "ep", &[Stage::Fibers, Stage::Prestress])
    },
    StageSpec {
        consumes: &["calibrate"],
        // A beat may try out the fitted heart in any way.
        borrows: |key| consumer(key) == Stage::Beat,
        files: &["case"],
        results: &[("met", Boolean), ("fitted", Object), ("beats", Integer)],
        ..StageSpec::new(Stage::Calibrate, "calibrate", &[Stage::Prestress])
    },
    StageSpec {
        consumes: &["flow"],
        files: &["cavity"],
        results: &[
            ("ejected_volume_ml", Number),
            ("regurgitant_volume_ml", Number),
            ("regurgitant_fraction_percent", Number),
        ],
        ..StageSpec::new(Stage::Flow, "flow", &[Stage::Beat, Stage::Fibers])
    },
];

impl StageSpec {
    const fn new(stage: Stage, name: &'static str, parents: &'static [Stage]) -> Self {
        Self {
            stage,
            name,
            parents,
            consumes: &[],
            also_fixes: &[],
            borrows: |_| false,
            is_distributed: false,
            files: &[],
            results: &[],
        }
    }
}

impl Stage {
    /// The stages of `myobeat run`.
    pub(crate) const PIPELINE: [Self; 5] =
        [Self::Mesh, Self::Fibers, Self::Prestress, Self::Beat, Self::Export];

    /// The settings that time a whole heart's sinus node.
    pub(crate) const SINUS_KEYS: [&str; 4] =
        ["beat.duration_ms", "circulation.av_delay_ms", "circulation.follows_rate", "circulation.la.timing"];

    pub(crate) fn all() -> impl ExactSizeIterator<Item = Self> {
        SPECS.iter().map(|spec| spec.stage)
    }

    pub(crate) fn spec(self) -> &'static StageSpec {
        &SPECS[self as usize]
    }

    /// Its name as a command, as a folder of `run` and in manifests.
    pub fn name(self) -> &'static str {
        self.spec().name
    }

    /// The stage whose manifest this one usually reads.
    pub fn upstream(self) -> Option<Self> {
        self.spec().parents.first().copied()
    }

    /// Whether it can read the manifest of that stage.
    pub(crate) fn follows(self, parent: Self) -> bool {
        self.spec().parents.contains(&parent)
    }
}

impl std::fmt::Display for Stage {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::to_json;

    #[test]
    fn each_stage_finds_its_own_row_and_has_one_name() {
        for stage in Stage::all() {
            assert_eq!(stage.spec().stage, stage);
            assert_eq!(to_json(stage), stage.name());
        }
    }
}
