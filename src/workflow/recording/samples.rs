//! The scalars of every step, as one line of JSON each.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use super::{damaged, not_finite};
use crate::settings::to_json;
use crate::simulation::record::Sample;
use crate::{Error, Result};

pub fn encode(sample: &Sample) -> Result<String> {
    let cavities =
        sample.cavities.iter().flat_map(|state| [state.pressure_kpa, state.volume_mm3, state.phase_start_ms]);
    if cavities
        .chain([sample.time_ms, sample.wall_volume_mm3])
        .chain(sample.ecg_mv.iter().copied())
        .all(f64::is_finite)
    {
        Ok(format!("{}\n", to_json(sample)))
    } else {
        Err(not_finite("a pressure, a volume or the ECG", sample.time_ms))
    }
}

pub fn read<S: serde::de::DeserializeOwned>(path: &Path) -> Result<impl Iterator<Item = Result<S>>> {
    let file = File::open(path).map_err(|error| Error::reading(path, &error))?;
    Ok(BufReader::new(file).lines().zip(1..).map(move |(line, number): (_, usize)| {
        let line = line.map_err(|error| Error::reading(path, &error))?;
        serde_json::from_str(&line).map_err(|_| damaged(path, &format!("line {number} is no sample")))
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Chamber;
    use crate::report::synthetic;

    #[test]
    fn samples_come_back_exactly_and_only_finite_ones_go_in() {
        let mut samples = synthetic::samples(300.0, &Chamber::VENTRICLES);
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, samples.iter().map(|sample| encode(sample).unwrap()).collect::<String>())
            .unwrap();
        assert_eq!(read::<Sample>(file.path()).unwrap().collect::<Result<Vec<_>>>().unwrap(), samples);

        samples[0].cavities[1].pressure_kpa = f64::NAN;
        assert_eq!(encode(&samples[0]).unwrap_err().exit_status(), 3);
    }
}
