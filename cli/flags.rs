//! The flags that several commands share, and the settings that they stand for.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::Args;
use myobeat::Overrides;
use serde_json::json;

#[derive(Debug, Args)]
pub struct MeshFlags {
    /// The file's unit of length: mm, cm or m [default: inferred from the size of a heart]
    #[arg(long)]
    pub unit: Option<String>,
    /// Give a surface, by number or name, to base, epi, endo-lv, endo-rv or other; may be repeated
    #[arg(long = "tag", value_name = "PATCH=ID", value_parser = assignment)]
    pub tags: Vec<Assignment>,
    /// The wall's label in an image; may be repeated
    #[arg(long = "label", value_name = "N", value_delimiter = ',')]
    pub labels: Vec<u16>,
    /// Grow a heart around an image's blood: totalsegmentator, totalsegmentator-v1, mm-whs, acdc, mnms, uk-biobank, or a list
    /// such as lv=1,myocardium=2,rv=3,la=4,ra=5
    #[arg(long = "labels", value_name = "CONVENTION")]
    pub convention: Option<String>,
    /// A mask image of a scar, which becomes the field `scar` for regions to name
    #[arg(long, value_name = "IMAGE")]
    pub scar: Option<String>,
    /// Keep only this region of a volume mesh, by number or name; may be repeated
    #[arg(long = "region", value_name = "ID")]
    pub regions: Vec<String>,
    /// For automatic tagging: a point in the left cavity, in mm
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true)]
    pub lv_point: Option<String>,
    /// For automatic tagging: the direction from the apex to the base
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true)]
    pub long_axis: Option<String>,
    /// The edge length to aim for
    #[arg(long, value_name = "MM", allow_negative_numbers = true)]
    pub size: Option<String>,
    /// Split every cell into eight, N times
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub refine: Option<String>,
}

#[derive(Debug, Args)]
pub struct FiberFlags {
    /// Where the fibers come from: bayer (the default), rossi, ellipsoid or file
    #[arg(long)]
    pub rule: Option<String>,
}

#[derive(Debug, Args)]
pub struct PrestressFlags {
    /// How to find the prestress: prestrain (the default), unload, additive or inflate
    #[arg(long)]
    pub method: Option<String>,
}

#[derive(Debug, Args)]
pub struct BeatFlags {
    /// monolithic, implicit-split, semi-implicit-split, segregated, iterated or imex [default: segregated]
    #[arg(long)]
    pub scheme: Option<String>,
    /// Go on from the checkpoint of a broken or finished run, and refuse if its physics differed
    #[arg(long)]
    pub resume: bool,
}

#[derive(Debug, Args)]
pub struct SettingFlags {
    /// Read settings from a TOML or JSON file
    #[arg(long, value_name = "FILE")]
    pub case: Option<PathBuf>,
    /// The defaults to start from [default: minimal]
    #[arg(long, value_name = "NAME")]
    pub preset: Option<String>,
    /// Change one setting, such as beat.dt_ms=0.5; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    pub set: Vec<Assignment>,
}

#[derive(Debug, Args)]
pub struct Common {
    /// The folder to write
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    #[command(flatten)]
    pub settings: SettingFlags,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Write only errors to standard error; warnings stay in the manifest
    #[arg(short, long)]
    pub quiet: bool,
    /// Compute even what is up to date
    #[arg(long)]
    pub force: bool,
}

#[derive(Debug, Clone)]
pub struct Assignment {
    pub key: String,
    pub value: String,
}

fn assignment(text: &str) -> Result<Assignment, &'static str> {
    match text.split_once('=').map(|(key, value)| (key.trim(), value.trim())) {
        Some((key, value)) if !key.is_empty() && !value.is_empty() => {
            Ok(Assignment { key: key.to_owned(), value: value.to_owned() })
        }
        _ => Err("write a name, an equals sign and a value, with no space between them"),
    }
}

impl From<SettingFlags> for Overrides {
    fn from(flags: SettingFlags) -> Self {
        let mut overrides = Self::default();
        (overrides.preset, overrides.case) = (flags.preset, flags.case);
        for Assignment { key, value } in &flags.set {
            overrides.set(key, value);
        }
        overrides
    }
}

/// A flag is a short way to write a setting, and wins over `--set`.
pub fn set_flag(overrides: &mut Overrides, flag: &str, key: &str, value: Option<String>) {
    if let Some(value) = value {
        overrides.set_from(&format!("{flag} {value}"), key, &value);
    }
}

impl MeshFlags {
    pub fn apply(mut self, overrides: &mut Overrides) {
        // Numbers after --labels are those of --label.
        let numbers = |text: &str| {
            text.split(',').map(|number| number.trim().parse().ok()).collect::<Option<Vec<u16>>>()
        };
        if let Some(labels) = self.convention.as_deref().and_then(numbers) {
            self.labels.extend(labels);
            self.convention = None;
        }
        // In quotes, a surface called 007 or true stays a name.
        let names =
            |ids: Vec<String>| (!ids.is_empty()).then(|| serde_json::Value::from(ids.join(",")).to_string());
        for (patch, surfaces) in surfaces_by_patch(self.tags) {
            set_flag(overrides, &format!("--tag {patch}"), &format!("mesh.tags.{patch}"), names(surfaces));
        }
        let list = |items: String| format!("[{items}]");
        for (flag, key, value) in [
            ("--unit", "mesh.unit", self.unit),
            ("--size", "mesh.size_mm", self.size),
            ("--refine", "mesh.refine", self.refine),
            ("--region", "mesh.regions", names(self.regions)),
            ("--label", "mesh.labels", (!self.labels.is_empty()).then(|| format!("{:?}", self.labels))),
            ("--labels", "mesh.convention", names(self.convention.into_iter().collect())),
            ("--scar", "mesh.scar_image", names(self.scar.into_iter().collect())),
            ("--lv-point", "mesh.hints.lv_point_mm", self.lv_point.map(list)),
            ("--long-axis", "mesh.hints.long_axis", self.long_axis.map(list)),
        ] {
            set_flag(overrides, flag, key, value);
        }
    }
}

/// A patch that is named twice gets both surfaces.
fn surfaces_by_patch(tags: Vec<Assignment>) -> BTreeMap<String, Vec<String>> {
    let mut patches = BTreeMap::<_, Vec<_>>::new();
    for Assignment { key, value } in tags {
        patches.entry(key.to_lowercase().replace('_', "-")).or_default().push(value);
    }
    patches
}

#[derive(Debug, Args)]
pub struct CalibrateFlags {
    /// A figure to meet, such as lv.ef_percent=38; or a CSV file of them
    #[arg(long = "target", visible_alias = "targets", value_name = "NAME=VALUE")]
    targets: Vec<String>,
    /// A CSV file of volumes, pressures or strains over time
    #[arg(long, value_name = "FILE")]
    curves: Vec<String>,
    /// The surfaces, label images or contour points of each frame
    #[arg(long, value_name = "FILE", num_args = 1..)]
    motion: Vec<String>,
    /// Slices of the contours to leave out of the fit, and to check it on
    #[arg(long, value_name = "SLICE", value_delimiter = ',')]
    withhold: Vec<u32>,
    /// A CSV file with 8 or 12 leads
    #[arg(long, value_name = "FILE")]
    ecg: Option<String>,
    /// A CSV file with the places of that ECG's electrodes
    #[arg(long, value_name = "FILE")]
    electrodes: Option<String>,
    /// A parameter to fit besides those that the data choose
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    fit: Vec<String>,
    /// A parameter to keep as it is
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    hold: Vec<String>,
}

impl CalibrateFlags {
    pub fn apply(self, overrides: &mut Overrides) {
        for target in &self.targets {
            let (key, value) = target
                .split_once('=')
                .map_or(("file", json!(target).to_string()), |(key, value)| (key, value.replace(',', ".")));
            overrides.set_from(&format!("--target {target}"), &format!("calibrate.{key}"), &value);
        }
        for (flag, key, value) in [
            ("--curves", "curves", json!(self.curves)),
            ("--motion", "motion", json!(self.motion)),
            ("--withhold", "withheld_slices", json!(self.withhold)),
            ("--ecg", "ecg", json!(self.ecg)),
            ("--electrodes", "electrodes", json!(self.electrodes)),
            ("--fit", "fit", json!(self.fit)),
            ("--hold", "hold", json!(self.hold)),
        ] {
            if !value.is_null() && value != json!([]) {
                overrides.set_from(flag, &format!("calibrate.{key}"), &value.to_string());
            }
        }
    }
}
