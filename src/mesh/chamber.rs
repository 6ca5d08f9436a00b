//! The identity of a heart chamber, and a table with a value for each.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use super::{Part, Patch};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Chamber {
    Lv,
    Rv,
    La,
    Ra,
}

impl Chamber {
    pub const ALL: [Self; 4] = [Self::Lv, Self::Rv, Self::La, Self::Ra];
    pub const VENTRICLES: [Self; 2] = [Self::Lv, Self::Rv];
    pub const ATRIA: [Self; 2] = [Self::La, Self::Ra];

    /// Its name in settings, results and column headings.
    pub fn key(self) -> &'static str {
        match self {
            Self::Lv => "lv",
            Self::Rv => "rv",
            Self::La => "la",
            Self::Ra => "ra",
        }
    }

    /// Its name in sentences.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lv => "left ventricle",
            Self::Rv => "right ventricle",
            Self::La => "left atrium",
            Self::Ra => "right atrium",
        }
    }

    pub fn is_left(self) -> bool {
        matches!(self, Self::Lv | Self::La)
    }

    pub fn is_ventricle(self) -> bool {
        matches!(self, Self::Lv | Self::Rv)
    }

    /// The patch that lines it.
    pub fn endocardium(self) -> Patch {
        match self {
            Self::Lv => Patch::EndoLv,
            Self::Rv => Patch::EndoRv,
            Self::La => Patch::EndoLa,
            Self::Ra => Patch::EndoRa,
        }
    }

    /// Its muscle in a whole heart.
    pub fn muscle(self) -> Part {
        match self {
            Self::Lv => Part::Lv,
            Self::Rv => Part::Rv,
            Self::La => Part::La,
            Self::Ra => Part::Ra,
        }
    }
}

/// A value for each chamber. It is stored as a list in the order of [`Chamber::ALL`], which may end early.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<T>", bound(deserialize = "T: Default + Deserialize<'de>"))]
pub struct PerChamber<T>([T; Chamber::ALL.len()]);

impl<T> PerChamber<T> {
    pub fn from_fn(value: impl FnMut(Chamber) -> T) -> Self {
        Self(Chamber::ALL.map(value))
    }
}

impl<T: Copy + Default> PerChamber<T> {
    /// The table with these values for these chambers, and the default for the others.
    pub fn of(chambers: &[Chamber], values: &[T]) -> Self {
        chambers.iter().copied().zip(values.iter().copied()).collect()
    }

    /// The values of these chambers, in their order.
    pub fn select(&self, chambers: &[Chamber]) -> Vec<T> {
        chambers.iter().map(|&chamber| self[chamber]).collect()
    }
}

/// Chambers that are left out get the default.
impl<T: Default> FromIterator<(Chamber, T)> for PerChamber<T> {
    fn from_iter<I: IntoIterator<Item = (Chamber, T)>>(values: I) -> Self {
        let mut table = Self::default();
        values.into_iter().for_each(|(chamber, value)| table[chamber] = value);
        table
    }
}

impl<T: Default> From<Vec<T>> for PerChamber<T> {
    fn from(values: Vec<T>) -> Self {
        Chamber::ALL.into_iter().zip(values).collect()
    }
}

impl<T> Index<Chamber> for PerChamber<T> {
    type Output = T;

    fn index(&self, chamber: Chamber) -> &T {
        &self.0[chamber as usize]
    }
}

impl<T> IndexMut<Chamber> for PerChamber<T> {
    fn index_mut(&mut self, chamber: Chamber) -> &mut T {
        &mut self.0[chamber as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_read_back_and_so_is_a_stored_pair_of_ventricles() {
        let read = |bytes: Vec<u8>| rmp_serde::from_slice::<PerChamber<f64>>(&bytes).unwrap();
        let ventricles = read(rmp_serde::to_vec_named(&[1.5, 2.5]).unwrap());
        assert_eq!(Chamber::ALL.map(|chamber| ventricles[chamber]), [1.5, 2.5, 0.0, 0.0]);
        let atrium = PerChamber::from_iter([(Chamber::Ra, 3.0)]);
        assert_eq!(read(rmp_serde::to_vec_named(&atrium).unwrap()), atrium);
    }
}
