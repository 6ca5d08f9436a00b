//! The defects of a file's tetrahedra, by the file's own numbers.

use serde::Serialize;

use super::{File, list};
use crate::Result;

const LISTED: usize = 100;
const REMESH: &str = "mesh the geometry again, with the mesher's optimisation turned on";

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Findings {
    pub unused_vertices: usize,
    /// Vertices that were merged with an earlier one in the same place.
    pub duplicate_vertices: Culprits,
    pub inverted_cells: Culprits,
    pub repeated_cells: Culprits,
    /// Cells with two corners at one vertex, which were dropped.
    pub collapsed_cells: Culprits,
    pub flat_cells: Culprits,
    pub overlapping_cells: Culprits,
    /// Edges at which the boundary touches itself, each by one of its cells.
    pub non_manifold_edges: Culprits,
    /// All but the largest part.
    pub loose_parts: Vec<LoosePart>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Culprits {
    pub count: usize,
    /// The file's numbers of the first hundred.
    pub numbers: Vec<u64>,
}

impl FromIterator<u64> for Culprits {
    fn from_iter<I: IntoIterator<Item = u64>>(numbers: I) -> Self {
        let mut numbers: Vec<_> = numbers.into_iter().collect();
        let count = numbers.len();
        numbers.sort_unstable();
        numbers.truncate(LISTED);
        Self { count, numbers }
    }
}

impl Culprits {
    /// A phrase such as "elements 4, 7 and 12 more".
    fn named(&self, noun: &str) -> String {
        const NAMED: usize = 5;
        let more = (self.count > NAMED).then(|| format!("{} more", self.count - NAMED));
        let numbers = list(self.numbers.iter().take(NAMED).map(u64::to_string).chain(more));
        format!("{noun}{} {numbers}", if self.count == 1 { "" } else { "s" })
    }
}

/// Cells that share no face with the rest.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct LoosePart {
    pub first_element: u64,
    pub cells: usize,
    pub volume_percent: f64,
    pub dropped: bool,
}

impl Findings {
    /// Says what was mended, and refuses what could not be.
    pub(super) fn judge(&self, file: &File) -> Result<()> {
        if self.unused_vertices > 0 {
            file.note(format!("dropped {} vertices that are no cell's corner", self.unused_vertices));
        }
        for (culprits, repair, noun) in [
            (&self.duplicate_vertices, "merged duplicate vertices", "node"),
            (&self.inverted_cells, "reoriented inverted cells", "element"),
            (&self.repeated_cells, "dropped repeated cells", "element"),
            (&self.collapsed_cells, "dropped cells with two corners in one place", "element"),
        ] {
            if culprits.count > 0 {
                file.note(format!("{repair}: {}", culprits.named(noun)));
            }
        }
        if self.flat_cells.count > 0 {
            let cells = self.flat_cells.named("element");
            return Err(file.refuse(format!("has degenerate tetrahedra, of zero volume: {cells}"), REMESH));
        }
        if self.overlapping_cells.count > 0 {
            let cells = self.overlapping_cells.named("element");
            return Err(file.refuse(format!("is tangled: {cells} overlap at faces that they share"), REMESH));
        }
        if let Some(parts) = self.parts(false) {
            return Err(file.refuse(
                format!("has loose parts that share no face with the rest: {parts}"),
                "pick the wall with --region, or delete what is not the wall",
            ));
        }
        if let Some(parts) = self.parts(true) {
            file.warn(format!("has loose crumbs, which are dropped: {parts}"));
        }
        if self.non_manifold_edges.count > 0 {
            let cells = self.non_manifold_edges.named("element");
            file.warn(format!("has non-manifold edges, where the wall is joined as by a hinge, at {cells}"));
        }
        Ok(())
    }

    fn parts(&self, dropped: bool) -> Option<String> {
        let describe =
            |part: &LoosePart| format!("{} cells from element {} on", part.cells, part.first_element);
        Some(list(self.loose_parts.iter().filter(|part| part.dropped == dropped).map(describe)))
            .filter(|parts| !parts.is_empty())
    }
}
