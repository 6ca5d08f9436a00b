//! ParaView's list of the files in a time series.

use std::path::{Path, PathBuf};

use super::{Source, xml};
use crate::base::sort;
use crate::{Error, Result};

/// Each frame is a time and a path from the list's folder. Paths are ours, and need no escaping.
pub fn write<'a>(path: &Path, frames: impl IntoIterator<Item = (f64, &'a str)>) -> Result<()> {
    // Rounded, so that a sum of steps shows as 30 and not as 29.999999999999996.
    let entry = |(time, file): (f64, &str)| {
        format!("    <DataSet timestep=\"{}\" part=\"0\" file=\"{file}\"/>\n", (time * 1e9).round() / 1e9)
    };
    let entries: String = frames.into_iter().map(entry).collect();
    let document = format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  \
         <Collection>\n{entries}  </Collection>\n</VTKFile>\n"
    );
    std::fs::write(path, document).map_err(|error| Error::writing(path, error))
}

/// The times and the files, in order of time.
pub fn read(path: &Path) -> Result<Vec<(f64, PathBuf)>> {
    let source = Source::open(path)?;
    let text = xml::text(&source);
    let document = xml::parse(&source, &text)?;
    let frame = |node: roxmltree::Node| {
        let refuse = |problem: &str| {
            Error::input(
                format!("{}: {problem}", xml::place(&source, node)),
                "give each DataSet a timestep and a file",
            )
        };
        let time = node.attribute("timestep").and_then(|time| time.trim().replace(',', ".").parse().ok());
        let time =
            time.filter(|time: &f64| time.is_finite()).ok_or_else(|| refuse("the timestep is no number"))?;
        let file = node.attribute("file").ok_or_else(|| refuse("there is no file"))?;
        Ok((time, path.with_file_name("").join(file.trim().replace('\\', "/"))))
    };
    let mut frames = document
        .descendants()
        .filter(|node| node.has_tag_name("DataSet"))
        .map(frame)
        .collect::<Result<Vec<_>>>()?;
    sort::by_value(&mut frames, |frame| frame.0);
    match frames.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(Error::input(
            format!("{} has several files at the time {}", source.name, pair[0].0),
            "merge its blocks, so that each time has one file",
        )),
        None => Ok(frames),
    }
}
