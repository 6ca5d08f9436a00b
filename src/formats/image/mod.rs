//! Label images. World coordinates are kept as each file states them, unless their axes are left-handed.

mod header;
mod metaimage;
mod nifti;
mod nrrd;
#[cfg(test)]
mod tests;
mod voxels;

use nalgebra::Matrix3;

pub(super) use self::voxels::Geometry;
use super::detect::Reader;
use crate::mesh::Point;

pub(super) const NIFTI_READER: Reader = nifti::READER;
pub(super) const NRRD_READER: Reader = nrrd::READER;
pub(super) const METAIMAGE_READER: Reader = metaimage::READER;

/// A label for each voxel. Voxel (i, j, k) is centred at `origin + axes * (i, j, k)`, in mm.
#[derive(Debug, Clone, PartialEq)]
pub struct Image {
    pub size: [usize; 3],
    pub origin: Point,
    pub axes: Matrix3<f64>,
    /// Why the header may not tell left from right. It continues a sentence that begins with the file's name.
    pub doubt: Option<&'static str>,
    /// The labels, with i running fastest.
    pub labels: Vec<u16>,
}

impl Image {
    /// Mirrors the image in the plane x = 0.
    pub fn mirror(&mut self) {
        self.origin.x = -self.origin.x;
        self.axes.row_mut(0).neg_mut();
    }
}

const NO_ORIENTATION: &str = "does not state the patient's orientation";
