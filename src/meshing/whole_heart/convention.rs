//! What the labels of an image stand for, by the conventions of segmenters or in the user's words.

use std::collections::BTreeMap;

use crate::mesh::Part;
use crate::{Error, Result};

/// What a label stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Structure {
    Blood(Part),
    /// The left ventricle's muscle.
    Myocardium,
    Veins,
}

/// The first three make two ventricles, and the first five a whole heart.
const STRUCTURES: [(&str, Structure); 8] = [
    ("lv", Structure::Blood(Part::Lv)),
    ("myocardium", Structure::Myocardium),
    ("rv", Structure::Blood(Part::Rv)),
    ("la", Structure::Blood(Part::La)),
    ("ra", Structure::Blood(Part::Ra)),
    ("aorta", Structure::Blood(Part::Aorta)),
    ("pulmonary-artery", Structure::Blood(Part::PulmonaryArtery)),
    ("veins", Structure::Veins),
];
const OF_VENTRICLES: usize = 3;
const OF_CHAMBERS: usize = 5;

/// The labels are in the order of [`STRUCTURES`]. Where a name stands twice, the first that an image has the labels of is meant.
const KNOWN: [(&str, &[u16]); 9] = [
    ("totalsegmentator", &[46, 44, 48, 45, 47, 7, 49, 8]),
    ("totalsegmentator", &[3, 1, 5, 2, 4, 6, 7]),
    ("totalsegmentator-v1", &[46, 44, 48, 45, 47, 7, 49, 8]),
    ("mm-whs", &[500, 205, 600, 420, 550, 820, 850]),
    ("mm-whs", &[3, 1, 5, 2, 4, 6, 7]),
    ("acdc", &[3, 2, 1]),
    ("mnms", &[1, 2, 3]),
    ("uk-biobank", &[1, 2, 3, 4, 5]),
    ("uk-biobank", &[1, 2, 3]),
];
/// Other spellings, without their punctuation.
const ALIASES: [(&str, &str); 5] =
    [("mms", "mnms"), ("mms2", "mnms"), ("mnms2", "mnms"), ("ukbb", "uk-biobank"), ("ukb", "uk-biobank")];

pub const CHOICES: &str = "--labels totalsegmentator, totalsegmentator-v1, mm-whs, acdc, mnms or uk-biobank, or your own \
                           as --labels lv=1,myocardium=2,rv=3,la=4,ra=5,aorta=6,pulmonary-artery=7,veins=8+9";

#[derive(Debug, Clone, PartialEq)]
pub struct Convention {
    pub name: String,
    pub labels: BTreeMap<u16, Structure>,
    /// Whether the user has named each label, so that each must be there.
    is_own: bool,
}

impl Convention {
    pub fn known() -> impl Iterator<Item = Self> {
        KNOWN.into_iter().map(|(name, numbers)| {
            let mut labels = BTreeMap::new();
            labels.extend(numbers.iter().copied().zip(STRUCTURES.map(|(_, structure)| structure)));
            Self { name: name.into(), labels, is_own: false }
        })
    }

    /// The conventions that a name may mean, or the one that a list such as `lv=1,myocardium=2+4,rv=3` spells out.
    pub fn named(text: &str) -> Result<Vec<Self>> {
        let refuse = |problem: String| Error::input(problem, format!("give {CHOICES}"));
        if text.contains('=') {
            return Ok(vec![Self::own(text).map_err(|cause| refuse(format!("--labels {text} {cause}")))?]);
        }
        let plain = |name: &str| name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
        let alias = ALIASES.into_iter().find(|(alias, _)| *alias == plain(text));
        let wanted = plain(alias.map_or(text, |(_, name)| name));
        let meant = Vec::from_iter(Self::known().filter(|known| plain(&known.name) == wanted));
        if meant.is_empty() {
            Err(refuse(format!("there is no convention of labels `{text}`")))
        } else {
            Ok(meant)
        }
    }

    fn own(text: &str) -> std::result::Result<Self, String> {
        let mut labels = BTreeMap::new();
        for item in text.split(',') {
            let (key, numbers) = item.split_once('=').ok_or_else(|| format!("has no `=` in `{item}`"))?;
            let key = key.trim().to_lowercase().replace('_', "-");
            let found = STRUCTURES.into_iter().find(|(name, _)| *name == key);
            let (_, structure) = found.ok_or_else(|| format!("names the unknown structure `{key}`"))?;
            for number in numbers.split('+').map(str::trim) {
                let label = number.parse().ok().filter(|&label: &u16| label > 0);
                let label =
                    label.ok_or_else(|| format!("has `{number}`, which is no label from 1 to 65535"))?;
                if labels.insert(label, structure).is_some() {
                    return Err(format!("gives the label {label} twice"));
                }
            }
        }
        let own = Self { name: text.into(), labels, is_own: true };
        let has_more = STRUCTURES[OF_VENTRICLES..].iter().any(|&(_, structure)| own.has(structure));
        let needed = &STRUCTURES[..if has_more { OF_CHAMBERS } else { OF_VENTRICLES }];
        match needed.iter().find(|&&(_, structure)| !own.has(structure)) {
            Some((name, _)) => Err(format!("gives no label for `{name}`")),
            None => Ok(own),
        }
    }

    pub fn has(&self, structure: Structure) -> bool {
        self.labels.values().any(|&own| own == structure)
    }

    /// The first label that an image needs and lacks, with its structure's name. It may lack vessels.
    pub fn missing(&self, is_present: impl Fn(u16) -> bool) -> Option<(u16, &'static str)> {
        STRUCTURES[..if self.is_own { STRUCTURES.len() } else { OF_CHAMBERS }].iter().find_map(
            |&(name, structure)| {
                let lacking =
                    self.labels.iter().find(|&(&label, &own)| own == structure && !is_present(label));
                lacking.map(|(&label, _)| (label, name))
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_read_in_any_spelling_and_lists_are_checked() {
        let labels = |text: &str| Convention::named(text).unwrap().pop().unwrap().labels;
        assert_eq!(labels("M&Ms"), labels("lv=1, Myocardium=2,rv=3"));
        assert_eq!(labels("UKBB"), labels("mnms"));
        assert_eq!(labels("ACDC"), labels("rv=1,myocardium=2,lv=3"));
        assert_eq!(labels("lv=1+4,myocardium=2,rv=3")[&4], Structure::Blood(Part::Lv));
        for (text, cause) in [
            ("segmenter", "no convention"),
            ("lv=1,rv=3", "no label for `myocardium`"),
            ("lv=1,myocardium=2,rv=3,la=4", "no label for `ra`"),
            ("lv=1,myocardium=1,rv=3", "twice"),
            ("lv=0,myocardium=2,rv=3", "no label from"),
            ("lv=1,liver=2", "unknown structure"),
            ("lv=1,2", "no `=`"),
        ] {
            assert!(Convention::named(text).unwrap_err().to_string().contains(cause), "{text}");
        }
    }
}
