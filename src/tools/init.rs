//! The `init` tool: a case file that lists every setting.

use serde_json::json;

use super::reference::{SettingEntry, entries};
use crate::Result;
use crate::settings::{Overrides, lookup, to_json, to_toml};
use crate::workflow::resolved::Resolved;

const WIDTH: usize = 100;
const HEADING: &str = "\
## A case for myobeat:  myobeat run --case THIS_FILE -o w
##
## To change a setting, remove the # before it. One without a value is automatic or not in use.
## Leave the others as they are: some defaults follow other settings, as the steps follow the scheme.
";

/// A commented case file in TOML. Only what `overrides` chooses is in force; defaults are comments.
pub fn case_template(overrides: &Overrides) -> Result<String> {
    let resolved = Resolved::new(overrides, &[])?;
    let values = to_json(resolved.settings());
    let chosen = resolved.chosen();
    let mut text = HEADING.to_owned();
    for SettingEntry { key, meaning, range } in entries() {
        // Keys stay dotted within their section, because even an empty table can switch an option on.
        text += &match (key.split_once('.'), range) {
            (None, None) => format!("\n{}[{key}]\n", comment(&meaning)),
            (None, Some(_)) => {
                let entries = lookup(&chosen, &key).as_array().filter(|entries| !entries.is_empty());
                let tables = entries.and_then(|entries| to_toml(&json!({ &key: entries })));
                let heading = comment(&format!("{meaning} Give each entry under a heading [[{key}]]."));
                format!(
                    "\n{heading}{}",
                    tables.and_then(|tables| toml::to_string(&tables).ok()).unwrap_or_default()
                )
            }
            (_, None) => format!("\n{}", comment(&format!("{key}: {meaning}"))),
            (Some((_, name)), Some(range)) if key.contains("[]") => {
                comment(&format!("{name}: {meaning} Give {range}."))
            }
            (Some((_, name)), Some(range)) => {
                let mark = if lookup(&chosen, &key).is_null() { "# " } else { "" };
                let value = to_toml(lookup(&values, &key)).map_or(String::new(), |value| format!(" {value}"));
                format!("\n{}{mark}{name} ={value}\n", comment(&format!("{meaning} Give {range}.")))
            }
        };
    }
    Ok(text)
}

fn comment(text: &str) -> String {
    let mut lines = String::new();
    let mut line = "##".to_owned();
    for word in text.split_whitespace() {
        if line.len() + word.len() >= WIDTH {
            lines += &(std::mem::replace(&mut line, "##".to_owned()) + "\n");
        }
        line += &format!(" {word}");
    }
    lines + &line + "\n"
}
