//! The report: one HTML page that needs no other file and no network.

use std::path::Path;

use serde_json::Value;

use super::bullseye::{self, Bullseye};
use super::checks::Diagnostics;
use super::markup::{escape, lines, shown};
use super::measures::Measures;
use super::plot::Plot;
use super::scene::Scene;
use super::{charts, ecg, figures, plot, viewer, wiggers};
use crate::simulation::record::Sample;

const STYLE: &str = include_str!("report.css");
const NOTICE: &str = "myobeat is research software, not a medical device. \
                      Do not use these results for diagnosis or treatment.";

const PHASES: &str = "<p><small>Shading shows the left ventricle's isovolumic phases and ejection. \
                      MC, MO: the mitral valve closes, opens. AO, AC: the aortic valve opens, closes.</small></p>";
const ECG: &str = "<p><small>A pseudo-ECG: the meshed muscle alone, at rest in an unbounded and uniform conductor. Its times are \
                   more telling than its voltages.</small></p>";
const ASSUMED: &str = "<span class='doubtful'>The septum's side was assumed</span>, so the segments may be turned \
                       about the long axis. Set fibers.septum_direction to place them.";

pub struct Report<'a> {
    pub title: &'a str,
    /// When the measured beat starts in the run. The samples and the measures count from there.
    pub start_ms: f64,
    pub period_ms: f64,
    pub samples: &'a [Sample],
    pub measures: &'a Measures,
    pub scene: &'a Scene,
    /// The bull's-eyes, of which there are none without a left ventricle.
    pub bullseyes: &'a [Bullseye],
    pub is_septum_assumed: bool,
    pub diagnostics: Diagnostics,
    /// The results of the mesh, the prestress and the activation maps, which are listed as they are.
    pub mesh: &'a Value,
    pub prestress: &'a Value,
    pub ep: &'a Value,
    /// The user's files, each with its SHA-256.
    pub inputs: &'a [(&'a str, &'a str)],
    pub warnings: &'a [String],
    pub settings: &'a Value,
    /// The markup of the blood's flow, or nothing.
    pub flow: &'a str,
}

impl Report<'_> {
    pub fn to_html(&self) -> String {
        let from = self.start_ms;
        let to = self.start_ms + self.measures.measured_to_ms;
        let trees = [("Settings", self.settings), ("Mesh", self.mesh), ("Prestress", self.prestress)];
        let details = trees.into_iter().filter(|(_, tree)| !tree.is_null()).map(|(heading, tree)| {
            format!("<section><details><summary>{heading}</summary>\n{}</details></section>", key_table(tree))
        });
        let results = if self.measures.has_mechanics { self.of_beat() } else { self.of_excitation() };
        let body = lines([results, lines(details), self.provenance(), viewer::script()]);
        page(
            self.title,
            &format!(
                "Figures of the beat from {from:.0} to {to:.0} ms of the run. All times count from its start."
            ),
            &body,
        )
    }

    fn of_beat(&self) -> String {
        let pump = figures::pump(self.measures).map(|table| section("Pump function", &table));
        let leads = ecg::chart(self.samples, self.measures, 4)
            .map(|chart| format!("<div id='ecg'>{}</div>{ECG}", chart.svg()));
        lines([
            figures::headlines(self.measures, self.period_ms),
            warning_list(self.warnings),
            self.stage(),
            self.flow.to_owned(),
            self.whole_run(),
            format!("<div class='columns'>\n{}{}</div>", pump.unwrap_or_default(), self.beside_pump()),
            section("Excitation", &(figures::electrical(self.measures) + &leads.unwrap_or_default())),
            self.segments(),
            section("Checks", &self.diagnostics.table(self.measures)),
        ])
    }

    fn beside_pump(&self) -> String {
        let wall = section("Wall", &figures::wall(self.measures));
        let of_whole =
            [("Atria", figures::atria(self.measures)), ("Valve plane", figures::valve_plane(self.measures))];
        let sections = String::from_iter(
            of_whole.into_iter().filter_map(|(heading, table)| Some(section(heading, &table?))),
        );
        if sections.is_empty() { wall } else { format!("<div>{sections}{wall}</div>") }
    }

    fn of_excitation(&self) -> String {
        let heart = viewer::markup(self.scene, &[], self.measures);
        let stage = match ecg::chart(self.samples, self.measures, 2) {
            Some(chart) => {
                format!("<div class='stage'><div>{heart}</div><div id='ecg'>{}{ECG}</div></div>", chart.svg())
            }
            None => heart,
        };
        let figures = section("Figures", &key_table(self.ep));
        lines([
            figures::electrical(self.measures),
            warning_list(self.warnings),
            section("The wave", &stage),
            self.segments(),
            figures,
        ])
    }

    fn stage(&self) -> String {
        let heart = viewer::markup(self.scene, self.measures.beat(self.samples), self.measures);
        let plots = charts::loop_plots(self.samples, self.measures);
        let row = |pair: &[Plot]| lines(pair.chunks(1).map(|panel| plot::svg(&panel[0].title, panel)));
        let plots =
            String::from_iter(plots.chunks(2).map(|pair| format!("<div class='row'>{}</div>", row(pair))));
        let (loops, courses) = match wiggers::wiggers(self.samples, self.measures) {
            Some(diagram) => (plots, diagram.svg() + PHASES),
            None => (String::new(), plots),
        };
        let content = format!(
            "<div class='stage'><div>{heart}<div id='loops'>{loops}</div></div><div id='courses'>{courses}</div></div>"
        );
        section("The beat", &content)
    }

    fn whole_run(&self) -> String {
        if self.measures.cavities.is_empty() || self.measures.beat(self.samples).len() == self.samples.len() {
            return String::new();
        }
        section("The whole run", &charts::time_courses(self.samples, self.measures))
    }

    fn segments(&self) -> String {
        if self.bullseyes.is_empty() {
            return String::new();
        }
        let eyes = lines(self.bullseyes.chunks(1).map(|eye| bullseye::side_by_side(eye).svg()));
        let caveat = if self.is_septum_assumed { ASSUMED } else { "" };
        let note = "Means over the 17 segments of Cerqueira 2002, with the base outermost. Where over a tenth is scar, it says so.";
        let strains = if self.measures.has_mechanics { "Strains are end-systolic." } else { "" };
        section(
            "Segments",
            &format!("<div class='row'>{eyes}</div><p><small>{note} {strains} {caveat}</small></p>"),
        )
    }

    fn provenance(&self) -> String {
        let inputs = self
            .inputs
            .iter()
            .map(|(path, hash)| key_rows(&file_name(path), &format!("SHA-256 {hash}").into()));
        let version = key_rows("myobeat", &env!("CARGO_PKG_VERSION").into());
        section("Provenance", &format!("<table class='keys'>\n{version}{}</table>", lines(inputs)))
    }
}

/// The report of a flow without a beat. `content` is its markup.
pub fn of_flow(title: &str, warnings: &[String], content: &str, mesh: &Value) -> String {
    let body =
        lines([warning_list(warnings), content.to_owned(), section("The blood's mesh", &key_table(mesh))]);
    page(title, "The wall's motion was given.", &body)
}

pub(super) fn page(title: &str, lead: &str, body: &str) -> String {
    let title = escape(title);
    let version = env!("CARGO_PKG_VERSION");
    format!(
        "<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'/>\n\
         <meta name='viewport' content='width=device-width, initial-scale=1'/>\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<main>\n\
         <header><h1>{title}</h1><p>{lead} {NOTICE}</p></header>\n\
         {body}<footer>Written by myobeat {version}.</footer>\n</main>\n</body>\n</html>\n"
    )
}

pub(super) fn warning_list(warnings: &[String]) -> String {
    if warnings.is_empty() {
        return String::new();
    }
    let items =
        lines(warnings.iter().map(|warning| format!("<li>{}</li>", escape(&without_folders(warning)))));
    format!("<section class='warnings'><h2>Warnings</h2><ul>\n{items}</ul></section>")
}

fn file_name(path: &str) -> String {
    Path::new(path).file_name().map_or(path.into(), |name| name.to_string_lossy().into_owned())
}

/// Cuts paths down to file names, since a report gets mailed and must not depend on where the study lies.
fn without_folders(text: &str) -> String {
    let is_path = |text: &str| Path::new(text).is_absolute() || text.starts_with("../");
    if is_path(text) {
        return file_name(text);
    }
    let words = text.split(' ').map(|word| if is_path(word) { file_name(word) } else { word.to_owned() });
    words.collect::<Vec<_>>().join(" ")
}

pub(super) fn section(heading: &str, content: &str) -> String {
    format!("<section><h2>{}</h2>\n{content}</section>\n", escape(heading))
}

/// Every leaf of a tree, under the dotted key that it has in manifests and for `--set`.
pub(super) fn key_table(tree: &Value) -> String {
    format!("<table class='keys'>\n{}</table>", key_rows("", tree))
}

fn key_rows(key: &str, value: &Value) -> String {
    let text = match value {
        Value::Object(branches) => {
            let dot = if key.is_empty() { "" } else { "." };
            return branches
                .iter()
                .map(|(name, branch)| key_rows(&format!("{key}{dot}{name}"), branch))
                .collect();
        }
        Value::Null => shown(None, 0),
        Value::String(text) => without_folders(text),
        Value::Number(number) if number.is_f64() => number.as_f64().map(six_digits).unwrap_or_default(),
        Value::Array(items) if items.iter().any(Value::is_string) => {
            return items.iter().map(|item| key_rows(key, item)).collect();
        }
        other => other.to_string(),
    };
    format!("<tr><th scope='row'>{}</th><td>{}</td></tr>\n", escape(key), escape(&text))
}

fn six_digits(value: f64) -> String {
    let rounded = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::mesh::Chamber;
    use crate::meshing::ideal;
    use crate::models::contraction::Active;
    use crate::report::synthetic::{PERIOD_MS, Shrinking, samples};

    #[test]
    fn users_text_stays_text_in_a_well_formed_page_for_any_run() {
        let hostile = "</title><script>alert('&\"')</script>";
        let mesh = ideal::lv(10.0);
        let limits = Default::default();
        for ventricles in [&Chamber::VENTRICLES[..], &[Chamber::Lv], &[]] {
            for duration_ms in [0.0, 50.0, 150.0, 1600.0] {
                let samples = samples(duration_ms, ventricles);
                let measures =
                    Measures::of(&mesh, &samples, &Shrinking::new(&mesh, duration_ms), PERIOD_MS).unwrap();
                let tree = json!({ hostile: { "name": hostile } });
                let scene = Scene::of(
                    &mesh,
                    &mesh.points,
                    None,
                    &Shrinking::new(&mesh, duration_ms),
                    &measures,
                    (Active::Stress([0.0; 2]), &limits),
                )
                .unwrap();
                let report = Report {
                    title: hostile,
                    start_ms: 0.0,
                    period_ms: PERIOD_MS,
                    samples: &samples,
                    measures: &measures,
                    scene: &scene,
                    bullseyes: &bullseye::bullseyes(
                        &mesh,
                        &vec![1; mesh.points.len()],
                        &measures,
                        &[],
                        &limits,
                    ),
                    is_septum_assumed: true,
                    diagnostics: Diagnostics::default(),
                    mesh: &tree,
                    prestress: &Value::Null,
                    ep: &Value::Null,
                    inputs: &[],
                    warnings: &[hostile.to_owned()],
                    settings: &tree,
                    flow: "",
                };
                let html = report.to_html();
                assert!(html.contains("not a medical device"));

                let page = roxmltree::Document::parse(html.trim_start_matches("<!DOCTYPE html>")).unwrap();
                assert_eq!(page.descendants().filter(|node| node.has_tag_name("script")).count(), 1);
                let attributes = page
                    .descendants()
                    .flat_map(|node| node.attributes())
                    .filter(|attribute| attribute.name() != "data-numbers");
                let mut texts = attributes
                    .map(|attribute| attribute.value())
                    .chain(page.descendants().filter_map(|node| node.text()));
                assert!(!texts.any(|text| text.contains("NaN")));
                assert_eq!(
                    page.descendants().filter(|node| node.is_text() && node.text() == Some(hostile)).count(),
                    5
                );
            }
        }
    }
}
