//! The checks that say whether to trust a run, each with its verdict.

use serde_json::Value;

use super::markup::{lines, shown};
use super::measures::Measures;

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

impl Evidence<'_> {
    pub fn table(&self, measures: &Measures) -> String {
        use Limit::{AtLeast, AtMost};
        let drift =
            measures.cavities.values().filter_map(|cavity| cavity.isovolumic_drift_percent).reduce(f64::max);
        let energy = |key: &str| self.beat["energy"][key].as_f64();
        let checks = [
            (
                "Mesh quality: least dihedral angle",
                "°",
                1,
                self.mesh["quality"]["min_dihedral_deg"].as_f64(),
                AtLeast(5.0),
            ),
            (
                "Reload error of the unloaded shape",
                "mm",
                4,
                self.prestress["reload_error_mm"].as_f64(),
                AtMost(0.1),
            ),
            ("Volume balance: drift with shut valves", "%", 3, drift, AtMost(0.5)),
            (
                "Volume balance: change of the wall",
                "%",
                1,
                Some(measures.wall_volume_change_percent.abs()),
                AtMost(5.0),
            ),
            (
                "Volume balance: drift of the blood",
                "ppm",
                3,
                measures.blood_volume_drift.map(|share| 1e6 * share),
                AtMost(1.0),
            ),
            ("Energy imbalance", "%", 2, energy("imbalance_percent").map(f64::abs), AtMost(2.0)),
            ("Rejected steps", "count", 0, self.beat["solver"]["rejected_steps"].as_f64(), AtMost(0.0)),
        ];
        let rows = checks.map(|(label, unit, decimals, value, limit)| {
            let (wanted, is_met) = match limit {
                AtLeast(least) => (format!("≥&#160;{least}"), value.map(|value| value >= least)),
                AtMost(most) => (format!("≤&#160;{most}"), value.map(|value| value <= most)),
            };
            let verdict = is_met.map_or("–", |is_met| if is_met { "<span class='good'>good</span>" } else { "<span class='doubtful'>check</span>" });
            format!("<tr><th scope='row'>{label} <small>({unit})</small></th><td>{}</td><td><small>{wanted}</small></td><td>{verdict}</td></tr>", shown(value, decimals))
        });
        let [active, ejected, stored, dissipated] =
            ["active_work_mj", "ejected_mj", "stored_mj", "dissipated_mj"].map(|key| shown(energy(key), 0));
        format!(
            "<table>\n{}</table>\n<p><small>Work of contraction: {active} mJ. Given to the blood: {ejected} mJ, stored: \
             {stored} mJ, lost in the dashpots: {dissipated} mJ. A rejected step is repeated at a shorter length. \
             These checks concern the numerics, not whether the model fits the patient.</small></p>",
            lines(rows)
        )
    }
}
