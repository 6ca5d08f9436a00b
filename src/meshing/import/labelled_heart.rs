//! The import of an image whose labels are pools of blood and the left ventricle's muscle.

use super::{File, ImportOptions, Origin, list, solid_heart, unmeshed};
use crate::base::units::MM3_PER_ML;
use crate::formats::Image;
use crate::mesh::{Annotated, Chamber, PerChamber};
use crate::meshing::whole_heart::labels::{self, Labelled};
use crate::meshing::whole_heart::{self, CHOICES, Convention, Segmentation, biventricle};
use crate::{Error, Result};

/// A convention is guessed only if it leaves less than this share of the labelled voxels unexplained, or is of a whole body.
const MOST_UNEXPLAINED: f64 = 0.05;
const WHOLE_BODY: &str = "totalsegmentator-v1";

/// The voxels of each label.
pub struct Census(Vec<usize>);

impl Census {
    pub fn of(image: &Image) -> Self {
        let mut counts = vec![0; 1 << u16::BITS];
        image.labels.iter().for_each(|&label| counts[usize::from(label)] += 1);
        Self(counts)
    }

    pub fn has(&self, label: u16) -> bool {
        self.0[usize::from(label)] > 0
    }

    pub fn present(&self) -> Vec<u16> {
        (1..=u16::MAX).filter(|&label| self.has(label)).collect()
    }

    pub fn inventory(&self, image: &Image) -> String {
        let voxel_ml = image.axes.determinant().abs() / MM3_PER_ML;
        let describe =
            |label: u16| format!("{label} ({:.1} mL)", self.0[usize::from(label)] as f64 * voxel_ml);
        format!("its labels are {}", list(self.present().into_iter().map(describe)))
    }

    fn is_explained_by(&self, convention: &Convention) -> bool {
        let explained: usize = convention.labels.keys().map(|&label| self.0[usize::from(label)]).sum();
        convention.name == WHOLE_BODY
            || explained as f64 >= (1.0 - MOST_UNEXPLAINED) * self.0[1..].iter().sum::<usize>() as f64
    }
}

/// The convention of this name whose labels the image has.
pub fn named(name: &str, image: &Image, census: &Census, file: &File) -> Result<Convention> {
    let mut lacking = String::new();
    for convention in Convention::named(name)? {
        let Some((label, structure)) = convention.missing(|label| census.has(label)) else {
            return Ok(convention);
        };
        lacking = format!("has no label {label}, which is `{structure}` with --labels {name}");
    }
    Err(file.refuse(format!("{lacking}\n  {}", census.inventory(image)), format!("give {CHOICES}")))
}

/// The known convention by which the image's labels lie as in a heart, if there is just one.
pub fn proven(image: &Image, census: &Census) -> Option<Convention> {
    let mut fitting: Vec<Convention> = Vec::new();
    for convention in Convention::known() {
        let is_heart = || {
            let labelled = Labelled::new(image, &convention);
            labels::check(&labelled.segmentation(labelled.axes()[2]), &convention.name).is_ok()
        };
        let is_new = fitting.iter().all(|other| other.labels != convention.labels);
        if is_new
            && convention.missing(|label| census.has(label)).is_none()
            && census.is_explained_by(&convention)
            && is_heart()
        {
            fitting.push(convention);
        }
    }
    fitting.pop().filter(|_| fitting.is_empty())
}

/// Imports a whole heart, or two ventricles if the convention has no atria. The image is in mm.
pub fn import(
    image: &Image,
    convention: &Convention,
    options: &ImportOptions,
    origin: &mut Origin,
    file: &File,
) -> Result<Annotated> {
    let labelled = Labelled::new(image, convention);
    let found = labelled.segmentation(labelled.axes()[2]);
    let imported =
        labels::check(&found, &convention.name).map_err(|flaw| flaw.of_file(file.name)).and_then(|()| {
            if let (count @ 1.., mm3) = labelled.islands {
                file.warn(format!(
                    "has islands apart from their labels, which are dropped: {count}, with {:.2} mL",
                    mm3 / MM3_PER_ML
                ));
            }
            if found.chambers() == Chamber::VENTRICLES {
                ventricles(&labelled, &found, options, origin, file)
            } else {
                solid_heart::build(&found, options, origin, file).map(Annotated::from)
            }
        });
    if matches!(imported, Err(Error::Input { .. })) && origin.sketch.is_empty() {
        origin.sketch = found.sketch();
    }
    imported
}

fn ventricles(
    labelled: &Labelled,
    found: &Segmentation,
    options: &ImportOptions,
    origin: &mut Origin,
    file: &File,
) -> Result<Annotated> {
    let (wall, mut hints) = biventricle::wall(labelled, found).map_err(|flaw| flaw.of_file(file.name))?;
    file.note("the labels have no atria, so the right ventricle's wall is grown and the base is cut flat");
    hints.lv_point_mm = options.hints.lv_point_mm.or(hints.lv_point_mm);
    hints.long_axis = options.hints.long_axis.or(hints.long_axis);
    let options = ImportOptions { hints, ..options.clone() };
    let surface = unmeshed::outline(&wall, &[1], file)?;
    let annotated = unmeshed::fill(surface, Default::default(), &options, origin, file)?;
    let labelled_mm3 = PerChamber::from_fn(|chamber| found.volumes[chamber] * found.grid.scale.powi(3));
    for change in whole_heart::cavity_changes(&annotated.mesh, labelled_mm3) {
        if change.is_large() {
            file.warn(format!(
                "has {:.1} mL in its {}, and the mesh has {:.1} mL under its flat base",
                change.before_ml, change.of, change.after_ml
            ));
        }
        origin.meshing.iter_mut().for_each(|summary| summary.volumes.push(change.clone()));
    }
    Ok(annotated)
}
