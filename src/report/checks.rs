//! The checks that say whether to trust a run, each with its verdict.

use serde_json::Value;

use super::markup::{lines, shown};
use super::measures::Measures;
use crate::mesh::SLIVER_DEG;
use crate::simulation::prestress::RELOAD_LIMIT;

/// The `results` of the stages.
pub struct Evidence<'a> {
    pub mesh: &'a Value,
    pub prestress: &'a Value,
    pub beat: &'a Value,
}

enum Limit {
    AtLeast(f64),
    AtMost(f64),
}

struct Check {
    label: &'static str,
    unit: &'static str,
    decimals: usize,
    /// `None` if the run has no such figure.
    value: Option<f64>,
    limit: Limit,
    /// The likely cause of a failure, and its remedy.
    advice: &'static str,
}

impl Check {
    fn is_met(&self) -> Option<bool> {
        self.value.map(|value| match self.limit {
            Limit::AtLeast(least) => value >= least,
            Limit::AtMost(most) => value <= most,
        })
    }
}

impl Evidence<'_> {
    fn checks(&self, measures: &Measures) -> [Check; 7] {
        use Limit::{AtLeast, AtMost};
        let drifts = measures.cavities.values().filter_map(|cavity| cavity.isovolumic_drift_percent);
        [
            Check {
                label: "Mesh quality: least dihedral angle",
                unit: "°",
                decimals: 1,
                value: self.mesh["quality"]["min_dihedral_deg"].as_f64(),
                limit: AtLeast(SLIVER_DEG),
                advice: "slivers slow the solvers; remesh with --size",
            },
            Check {
                label: "Reload error of the unloaded shape",
                unit: "mm",
                decimals: 4,
                value: self.prestress["reload_error_mm"].as_f64(),
                limit: AtMost(RELOAD_LIMIT),
                advice: "the wall has a second balance; see the warnings of prestress",
            },
            Check {
                label: "Volume balance: drift with shut valves",
                unit: "%",
                decimals: 3,
                value: drifts.reduce(f64::max),
                limit: AtMost(0.5),
                advice: "the steps are solved too loosely; lower beat.tolerance_mm_per_ms",
            },
            Check {
                label: "Volume balance: change of the wall",
                unit: "%",
                decimals: 1,
                value: Some(measures.wall_volume_change_percent.abs()),
                limit: AtMost(5.0),
                advice: "the wall is too compressible for its stresses; raise mechanics.bulk_kpa",
            },
            Check {
                label: "Volume balance: drift of the blood",
                unit: "ppm",
                decimals: 3,
                value: measures.blood_volume_drift.map(|share| 1e6 * share),
                limit: AtMost(1.0),
                advice: "the steps are solved too loosely; lower beat.tolerance_mm_per_ms",
            },
            Check {
                label: "Energy imbalance",
                unit: "%",
                decimals: 2,
                value: self.beat["energy"]["imbalance_percent"].as_f64().map(f64::abs),
                limit: AtMost(2.0),
                advice: "the steps are too long for this motion; lower beat.dt_ms",
            },
            Check {
                label: "Rejected steps",
                unit: "count",
                decimals: 0,
                value: self.beat["solver"]["rejected_steps"].as_f64(),
                limit: AtMost(0.0),
                advice: "they failed and were repeated in halves, as happens when the wall buckles; lower beat.dt_ms",
            },
        ]
    }

    /// One for each check that fails.
    pub fn warnings(&self, measures: &Measures) -> Vec<String> {
        let failed = self.checks(measures).into_iter().filter(|check| check.is_met() == Some(false));
        let warning = |Check { label, unit, decimals, value, limit, advice }| {
            let (Limit::AtLeast(limit) | Limit::AtMost(limit)) = limit;
            let label = label.to_lowercase();
            let unit = if unit == "count" { String::new() } else { format!(" {unit}") };
            Some(format!(
                "the check of {label} fails with {:.decimals$}{unit}, for a limit of {limit}: {advice}",
                value?
            ))
        };
        failed.filter_map(warning).collect()
    }

    pub fn table(&self, measures: &Measures) -> String {
        let energy = |key: &str| self.beat["energy"][key].as_f64();
        let rows = self.checks(measures).map(|check| {
            let verdict = check.is_met().map_or("–", |is_met| if is_met { "<span class='good'>good</span>" } else { "<span class='doubtful'>check</span>" });
            let Check { label, unit, decimals, value, limit, .. } = check;
            let wanted = match limit {
                Limit::AtLeast(least) => format!("≥&#160;{least}"),
                Limit::AtMost(most) => format!("≤&#160;{most}"),
            };
            format!("<tr><th scope='row'>{label} <small>({unit})</small></th><td>{}</td><td><small>{wanted}</small></td><td>{verdict}</td></tr>", shown(value, decimals))
        });
        let span = match self.beat["beats"].as_u64() {
            Some(beats @ 2..) => format!("Over all {beats} beats together"),
            _ => "In this beat".to_owned(),
        };
        let [active, ejected, stored, dissipated] =
            ["active_work_mj", "ejected_mj", "stored_mj", "dissipated_mj"].map(|key| shown(energy(key), 0));
        format!(
            "<table>\n{}</table>\n<p><small>{span}, contraction does a work of {active} mJ. Given to the blood: {ejected} mJ, stored: \
             {stored} mJ, lost in the dashpots: {dissipated} mJ. A rejected step is repeated at a shorter length. \
             These checks concern the numerics, not whether the model fits the patient.</small></p>",
            lines(rows)
        )
    }
}
