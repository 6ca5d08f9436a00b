//! Which patch a surface is, from its name or from the user.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::mesh::Patch;

/// The surfaces of the file that make each patch: a number or a name, or several with commas between. A
/// patch that is not given here is found by its usual names.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Tags {
    /// The surfaces of the base.
    pub base: Option<String>,
    /// The surfaces of the epicardium.
    pub epi: Option<String>,
    /// The surfaces of the left endocardium.
    pub endo_lv: Option<String>,
    /// The surfaces of the right endocardium, with the right side of the septum.
    pub endo_rv: Option<String>,
    /// Surfaces to leave free of load and support.
    pub other: Option<String>,
}

impl Tags {
    pub(super) fn of(&self, patch: Patch) -> Option<&str> {
        match patch {
            Patch::Base => self.base.as_deref(),
            Patch::Epi => self.epi.as_deref(),
            Patch::EndoLv => self.endo_lv.as_deref(),
            Patch::EndoRv => self.endo_rv.as_deref(),
            Patch::Other => self.other.as_deref(),
            Patch::EndoLa | Patch::EndoRa | Patch::Veins | Patch::Arteries => None,
        }
    }
}

/// The replacements that are made, in this order, in a name reduced to lower-case letters.
const ABBREVIATIONS: [(&str, &str); 14] = [
    ("surface", ""),
    ("surf", ""),
    ("plane", ""),
    ("freewall", ""),
    ("wall", ""),
    ("heart", ""),
    ("cardium", ""),
    ("cardial", ""),
    ("ventricular", ""),
    ("ventricle", ""),
    ("left", "lv"),
    ("right", "rv"),
    ("basal", "base"),
    ("septal", "septum"),
];

/// The patch that a surface's name usually means, whatever its case and punctuation.
pub(super) fn patch_named(name: &str) -> Option<Patch> {
    let letters = name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
    let short = ABBREVIATIONS.iter().fold(letters, |name, (long, short)| name.replace(long, short));
    let is_right = short.contains("rv");
    match short.replacen(if is_right { "rv" } else { "lv" }, "", 1).as_str() {
        "base" => Some(Patch::Base),
        "epi" => Some(Patch::Epi),
        "" | "endo" | "septum" | "endoseptum" | "septumendo" if is_right => Some(Patch::EndoRv),
        "" | "septum" if short.contains("lv") => Some(Patch::EndoLv),
        "endo" => Some(Patch::EndoLv),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_names_are_known_and_no_others() {
        let names = [
            (
                Some(Patch::EndoLv),
                &["ENDO", "Endocardium", "LV", "ENDO_LV", "lv-endo", "Left ventricle endocardium"][..],
            ),
            (
                Some(Patch::EndoRv),
                &["RV", "ENDO_RV", "RVEndocardium", "right endocardial surface", "RV_SEPTUM"],
            ),
            (Some(Patch::Epi), &["EPI", "Epicardium", "epi_rv", "LV epi"]),
            (Some(Patch::Base), &["BASE", "Basal plane"]),
            (None, &["", "WALL", "ENDORING", "septum", "valve", "LA_ENDO", "lv_rv", "curve", "endo2"]),
        ];
        for (patch, names) in names {
            for name in names {
                assert_eq!(patch_named(name), patch, "{name}");
            }
        }
    }
}
