//! The checks that say whether to trust a run, each with its verdict.

use super::markup::{lines, shown};
use super::measures::Measures;
use crate::mesh::SLIVER_DEG;
use crate::physics::mechanics::EnergyBalance;
use crate::simulation::prestress::RELOAD_LIMIT;

/// The figures of the stages that the checks judge. A stage that gave up, or has not run, gives none.
#[derive(Default)]
pub struct Diagnostics {
    pub min_dihedral_deg: Option<f64>,
    pub reload_error_mm: Option<f64>,
    pub beats: Option<usize>,
    pub rejected_steps: Option<usize>,
    pub energy: Option<EnergyBalance>,
}

enum Limit {
    AtLeast(f64),
    AtMost(f64),
}

struct TrustCheck {
    label: &'static str,
    unit: &'static str,
    decimals: usize,
    /// `None` if the run has no such figure.
    value: Option<f64>,
    limit: Limit,
    /// The likely cause of a failure, and its remedy.
    advice: &'static str,
}

impl TrustCheck {
    fn is_met(&self) -> Option<bool> {
        self.value.map(|value| match self.limit {
            Limit::AtLeast(least) => value >= least,
            Limit::AtMost(most) => value <= most,
        })
    }
}

impl Diagnostics {
    fn checks(&self, measures: &Measures) -> [TrustCheck; 7] {
        use Limit::{AtLeast, AtMost};
        let drifts = measures.cavities.values().filter_map(|cavity| cavity.isovolumic_drift_percent);
        [
            TrustCheck {
                label: "Mesh quality: least dihedral angle",
                unit: "°",
                decimals: 1,
                value: self.min_dihedral_deg,
                limit: AtLeast(SLIVER_DEG),
                advice: "slivers slow the solvers; remesh with --size",
            },
            TrustCheck {
                label: "Reload error of the unloaded shape",
                unit: "mm",
                decimals: 4,
                value: self.reload_error_mm,
                limit: AtMost(RELOAD_LIMIT),
                advice: "the wall has a second balance; see the warnings of prestress",
            },
            TrustCheck {
                label: "Volume balance: drift with shut valves",
                unit: "%",
                decimals: 3,
                value: drifts.reduce(f64::max),
                limit: AtMost(0.5),
                advice: "the steps are solved too loosely; lower beat.tolerance_mm_per_ms",
            },
            TrustCheck {
                label: "Volume balance: change of the wall",
                unit: "%",
                decimals: 1,
                value: Some(measures.wall_volume_change_percent.abs()),
                limit: AtMost(5.0),
                advice: "the wall is too compressible for its stresses; raise mechanics.bulk_kpa",
            },
            TrustCheck {
                label: "Volume balance: drift of the blood",
                unit: "ppm",
                decimals: 3,
                value: measures.blood_volume_drift.map(|share| 1e6 * share),
                limit: AtMost(1.0),
                advice: "the steps are solved too loosely; lower beat.tolerance_mm_per_ms",
            },
            TrustCheck {
                label: "Energy imbalance",
                unit: "%",
                decimals: 2,
                value: self.energy.map(|energy| energy.imbalance_percent.abs()),
                limit: AtMost(2.0),
                advice: "the steps are too long for this motion; lower beat.dt_ms",
            },
            TrustCheck {
                label: "Rejected steps",
                unit: "count",
                decimals: 0,
                value: self.rejected_steps.map(|steps| steps as f64),
                limit: AtMost(0.0),
                advice: "they failed and were repeated in halves, as happens when the wall buckles; lower beat.dt_ms",
            },
        ]
    }

    /// A warning for each check that fails.
    pub fn warnings(&self, measures: &Measures) -> Vec<String> {
        let failed = self.checks(measures).into_iter().filter(|check| check.is_met() == Some(false));
        let warning = |TrustCheck { label, unit, decimals, value, limit, advice }| {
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
        let rows = self.checks(measures).map(|check| {
            let verdict = check.is_met().map_or("–", |is_met| if is_met { "<span class='good'>good</span>" } else { "<span class='doubtful'>check</span>" });
            let TrustCheck { label, unit, decimals, value, limit, .. } = check;
            let wanted = match limit {
                Limit::AtLeast(least) => format!("≥&#160;{least}"),
                Limit::AtMost(most) => format!("≤&#160;{most}"),
            };
            format!("<tr><th scope='row'>{label} <small>({unit})</small></th><td>{}</td><td><small>{wanted}</small></td><td>{verdict}</td></tr>", shown(value, decimals))
        });
        let span = match self.beats {
            Some(beats @ 2..) => format!("Over all {beats} beats together"),
            _ => "In this beat".to_owned(),
        };
        let energy = |term: fn(EnergyBalance) -> f64| shown(self.energy.map(term), 0);
        let active = energy(|energy| energy.active_work_mj);
        let ejected = energy(|energy| energy.ejected_mj);
        let stored = energy(|energy| energy.stored_mj);
        let dissipated = energy(|energy| energy.dissipated_mj);
        format!(
            "<table>\n{}</table>\n<p><small>{span}, contraction does a work of {active} mJ. Given to the blood: {ejected} mJ, stored: \
             {stored} mJ, lost in the dashpots: {dissipated} mJ. A rejected step is repeated at a shorter length. \
             These checks concern the numerics, not whether the model fits the patient.</small></p>",
            lines(rows)
        )
    }
}
