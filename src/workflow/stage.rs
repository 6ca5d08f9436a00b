//! The list of stages.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::job::Job;
use crate::Result;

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

impl Stage {
    pub(crate) const PIPELINE: [Self; 5] =
        [Self::Mesh, Self::Fibers, Self::Prestress, Self::Beat, Self::Export];

    pub(crate) const ALL: [Self; 9] = [
        Self::Mesh,
        Self::Fibers,
        Self::Prestress,
        Self::Beat,
        Self::Export,
        Self::Load,
        Self::Ep,
        Self::Calibrate,
        Self::Flow,
    ];

    /// Its name as a command, as a folder of `run` and in manifests.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mesh => "mesh",
            Self::Fibers => "fibers",
            Self::Prestress => "prestress",
            Self::Beat => "beat",
            Self::Export => "export",
            Self::Load => "load",
            Self::Ep => "ep",
            Self::Calibrate => "calibrate",
            Self::Flow => "flow",
        }
    }

    /// The stage whose manifest this one usually reads.
    pub fn upstream(self) -> Option<Self> {
        match self {
            Self::Mesh => None,
            Self::Fibers => Some(Self::Mesh),
            Self::Prestress | Self::Load | Self::Ep => Some(Self::Fibers),
            Self::Beat | Self::Calibrate => Some(Self::Prestress),
            Self::Export | Self::Flow => Some(Self::Beat),
        }
    }

    /// Whether it can read the manifest of that stage.
    pub(crate) fn follows(self, parent: Self) -> bool {
        self.upstream() == Some(parent)
            || matches!(
                (self, parent),
                (Self::Ep, Self::Prestress)
                    | (Self::Beat, Self::Calibrate)
                    | (Self::Flow, Self::Fibers)
                    | (Self::Export, Self::Flow)
                    | (Self::Prestress | Self::Beat | Self::Export, Self::Ep)
            )
    }

    /// Does the stage's work and returns the `results` of its manifest.
    pub(crate) fn run(self, job: &mut Job) -> Result<Value> {
        match self {
            Self::Mesh => crate::stages::mesh::run(job).map(to_json),
            Self::Fibers => crate::stages::fibers::run(job).map(to_json),
            Self::Prestress => crate::stages::prestress::run(job).map(to_json),
            Self::Beat => crate::stages::beat::run(job).map(to_json),
            Self::Calibrate => crate::stages::calibrate::run(job).map(to_json),
            Self::Ep => crate::stages::ep::run(job).map(to_json),
            Self::Flow => crate::stages::flow::run(job).map(to_json),
            Self::Load => crate::stages::load::run(job).map(to_json),
            Self::Export => crate::stages::export::run(job).map(to_json),
        }
    }
}

impl std::fmt::Display for Stage {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(self.name())
    }
}

pub(crate) fn to_json(value: impl Serialize) -> Value {
    serde_json::to_value(value).expect("settings and results have only strings as keys")
}
