//! VTK's model of a mesh, which XML and legacy files share.

use crate::base::sort;
use crate::formats::groups::{MAX_TEXTS, SET, set_array};
use crate::formats::scalar::{Parsed, whole};
use crate::formats::{RawMesh, Shape};
use crate::mesh::{Array, Point};

pub const POLY_VERTEX: usize = 2;
pub const POLY_LINE: usize = 4;
pub const STRIP: usize = 6;
pub const POLYGON: usize = 7;
const PIXEL: usize = 8;
const VOXEL: usize = 11;
const QUADRATIC_POLYGON: usize = 36;

/// Marks, in its lowest bit, the copies of cells that belong to another piece.
const GHOST_ARRAY: &str = "vtkGhostType";

#[derive(Default)]
pub struct Piece {
    pub points: Vec<Point>,
    pub point_arrays: Vec<Array>,
    /// The cells, in the order in which cell arrays count them.
    pub blocks: Vec<CellBlock>,
    pub cell_arrays: Vec<Array>,
}

impl Piece {
    fn cell_count(&self) -> usize {
        self.blocks.iter().map(|block| block.ends.len()).sum()
    }

    /// Its rough size in memory.
    pub fn bytes(&self) -> usize {
        let arrays = self.point_arrays.iter().chain(&self.cell_arrays).map(|array| array.values.len());
        let cells = self.blocks.iter().map(|block| block.connectivity.len());
        size_of::<f64>() * (3 * self.points.len() + arrays.chain(cells).sum::<usize>())
    }
}

#[derive(Default)]
pub struct CellBlock {
    pub connectivity: Vec<usize>,
    /// Where each cell ends in `connectivity`.
    pub ends: Vec<usize>,
    pub types: Vec<usize>,
}

pub fn indices(values: Vec<f64>) -> Parsed<Vec<usize>> {
    values.into_iter().map(whole).collect()
}

/// Joins pieces, keeping the arrays that all of them have.
pub fn assemble(mut pieces: Vec<Piece>) -> Parsed<RawMesh> {
    let mut raw = RawMesh::default();
    // For each element pushed, the cell that it came from.
    let mut origins = Vec::new();
    let mut cell = 0;
    let mut point_arrays = None;
    let mut cell_arrays = None;
    let mut nodes = Vec::new();
    pieces.retain(|piece| !piece.points.is_empty());
    complete_sets(pieces.iter_mut().map(|piece| (piece.points.len(), &mut piece.point_arrays)).collect());
    complete_sets(pieces.iter_mut().map(|piece| (piece.cell_count(), &mut piece.cell_arrays)).collect());
    for piece in pieces {
        let first_point = raw.points.len();
        let first_cell = cell;
        check_lengths(&piece.point_arrays, piece.points.len(), "points")?;
        check_lengths(&piece.cell_arrays, piece.cell_count(), "cells")?;
        let ghosts = piece.cell_arrays.iter().find(|array| array.name == GHOST_ARRAY);
        for block in piece.blocks {
            if block.types.len() != block.ends.len() {
                return Err(format!("{} cells have {} types", block.ends.len(), block.types.len()));
            }
            let mut start = 0;
            for (&end, &code) in block.ends.iter().zip(&block.types) {
                let known = |own: &&[usize]| own.iter().all(|&node| node < piece.points.len());
                let own = block.connectivity.get(start..end).filter(known);
                let own = own.ok_or_else(|| format!("cell {cell} uses a point that is not there"))?;
                if ghosts.is_none_or(|flags| flags.item(cell - first_cell)[0] as u8 & 1 == 0) {
                    nodes.clear();
                    nodes.extend(own.iter().map(|node| first_point + node));
                    push(&mut raw, cell as u64, code, &mut nodes)?;
                    origins.resize(raw.pushed, cell);
                }
                (start, cell) = (end, cell + 1);
            }
        }
        raw.points.extend(piece.points);
        append(&mut point_arrays, piece.point_arrays, &mut raw.partial_arrays);
        append(&mut cell_arrays, piece.cell_arrays, &mut raw.partial_arrays);
    }
    raw.point_arrays = point_arrays.unwrap_or_default();
    for array in cell_arrays.unwrap_or_default() {
        raw.add_element_array(&array.pick(origins.iter().copied()));
    }
    Ok(raw)
}

/// Gives each piece an empty set for every text that none of its items has.
fn complete_sets(pieces: Vec<(usize, &mut Vec<Array>)>) {
    let arrays = pieces.iter().flat_map(|(_, arrays)| arrays.iter());
    let names = sort::distinct(arrays.filter_map(|array| array.name.strip_prefix(SET)).map(str::to_owned));
    for (items, arrays) in pieces {
        for set in names.iter().take(MAX_TEXTS).map(|name| set_array(name, items, [])) {
            if arrays.iter().all(|array| array.name != set.name) {
                arrays.push(set);
            }
        }
    }
}

fn check_lengths(arrays: &[Array], items: usize, things: &str) -> Parsed<()> {
    match arrays.iter().find(|array| array.components == 0 || array.items() != items) {
        Some(Array { name, values, .. }) => {
            Err(format!("array {name:?} has {} numbers for {items} {things}", values.len()))
        }
        None => Ok(()),
    }
}

fn append(joined: &mut Option<Vec<Array>>, mut more: Vec<Array>, partial: &mut Vec<String>) {
    let Some(joined) = joined else { return *joined = Some(more) };
    joined.retain_mut(|array| {
        let at = more.iter().position(|it| it.name == array.name && it.components == array.components);
        match at {
            Some(at) => array.values.extend(more.remove(at).values),
            None => partial.push(array.name.clone()),
        }
        at.is_some()
    });
    *partial = sort::distinct(partial.drain(..).chain(more.into_iter().map(|array| array.name)));
}

fn push(raw: &mut RawMesh, cell: u64, code: usize, nodes: &mut Vec<usize>) -> Parsed<()> {
    let (shape, corners) =
        shape(code).ok_or_else(|| format!("cell {cell} has the type {code}, which cannot be read"))?;
    if code == QUADRATIC_POLYGON {
        nodes.truncate(nodes.len() / 2);
    }
    if nodes.len() < corners {
        return Err(format!("cell {cell} has {} points where it needs {corners}", nodes.len()));
    }
    if code == STRIP {
        for (step, &[a, b, c]) in nodes.windows(3).filter_map(<[_]>::first_chunk).enumerate() {
            // A strip turns a corner by repeating a point.
            if a != b && b != c && c != a {
                raw.push(shape, cell, &if step % 2 == 0 { [a, b, c] } else { [b, a, c] }, None);
            }
        }
        return Ok(());
    }
    if code == PIXEL || code == VOXEL {
        // These list their corners row by row.
        nodes.chunks_exact_mut(4).for_each(|face| face.swap(2, 3));
    }
    raw.push(shape, cell, nodes, None);
    Ok(())
}

/// The shape and number of corners of a cell type. Quadratic, Lagrange and Bézier cells list corners first.
fn shape(code: usize) -> Option<(Shape, usize)> {
    Some(match code {
        0 | 1 | POLY_VERTEX => (Shape::Vertex, 0),
        3 | POLY_LINE | 21 | 35 | 68 | 75 => (Shape::Line, 0),
        5 | STRIP | 22 | 34 | 69 | 76 => (Shape::Triangle, 3),
        POLYGON | QUADRATIC_POLYGON => (Shape::Polygon, 3),
        PIXEL | 9 | 23 | 28 | 30 | 70 | 77 => (Shape::Quadrilateral, 4),
        10 | 24 | 71 | 78 => (Shape::Tetrahedron, 4),
        VOXEL | 12 | 25 | 29 | 33 | 72 | 79 => (Shape::Hexahedron, 8),
        13 | 26 | 31 | 32 | 73 | 80 => (Shape::Prism, 6),
        14 | 27 | 37 | 74 | 81 => (Shape::Pyramid, 5),
        _ => return None,
    })
}
