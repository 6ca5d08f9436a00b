//! A front's share of the inverse factor, laid out for streaming, and the two sweeps through it.
//!
//! With the diagonal block inverted, a triangular solve is one matrix-vector product for each front.
//! A panel holds one node's three columns after another, from the diagonal down. Their cache lines alternate, so that each
//! sweep reads one unbroken stream, which the processor can fetch ahead.

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};

use super::tree::Front;
use crate::simd::{Simd, WithSimd, prefetch};

/// Entries below this are dropped: their products would be subnormal, which is slow on some processors.
const NEGLIGIBLE: f32 = 1e-20;
/// The processor's own fetching stops at every page, and does not know where the next fronts keep their borders.
const BYTES_AHEAD: isize = 3072;
const FRONTS_AHEAD: usize = 2;

#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Line([f32; Line::LENGTH]);

impl Line {
    pub const LENGTH: usize = 16;
}

/// The first line that a node's three columns keep, and the number of lines in each.
#[inline(always)]
fn extent(node: usize, rows: usize) -> (usize, usize) {
    let first = 3 * node / Line::LENGTH;
    (first, rows.div_ceil(Line::LENGTH) - first)
}

pub fn lines(front: &Front) -> usize {
    (0..front.own.len()).map(|node| 3 * extent(node, front.rows()).1).sum()
}

/// Fills a panel from a dense matrix stored by columns.
pub fn pack(dense: &[f32], rows: usize, panel: &mut [Line]) {
    let mut left = panel.as_chunks_mut::<3>().0;
    for (node, columns) in dense.chunks_exact(3 * rows).enumerate() {
        let (first, lines) = extent(node, rows);
        let (own, later) = left.split_at_mut(lines);
        for (axis, column) in columns.chunks_exact(rows).enumerate() {
            for (packed, values) in own.iter_mut().zip(column.chunks(Line::LENGTH).skip(first)) {
                for (packed, &value) in packed[axis].0.iter_mut().zip(values) {
                    *packed = if value.abs() < NEGLIGIBLE { 0.0 } else { value };
                }
            }
        }
        left = later;
    }
}

/// Applies `L^-1` to `x` if `FORWARD`, else `L^-T`.
pub struct Sweep<'a, const FORWARD: bool> {
    pub fronts: &'a [Front],
    pub panels: &'a [Line],
    pub x: &'a mut [f32],
    pub gathered: &'a mut [Line],
}

impl WithSimd for Sweep<'_, true> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (x, _) = self.x.as_chunks_mut::<3>();
        let (mut panels, _) = self.panels.as_chunks::<3>();
        for (index, front) in self.fronts.iter().enumerate() {
            prefetch_border(self.fronts.get(index + FRONTS_AHEAD));
            let product = &mut self.gathered[..front.rows().div_ceil(Line::LENGTH)];
            product.fill(Line::default());
            for (node, &[a, b, c]) in x[front.own.clone()].iter().enumerate() {
                let (first, lines) = extent(node, front.rows());
                let (columns, later) = panels.split_at(lines);
                panels = later;
                let factors = [simd.splat_f32s(a), simd.splat_f32s(b), simd.splat_f32s(c)];
                for (sums, lines) in product[first..].iter_mut().zip(columns) {
                    prefetch_lines(lines, BYTES_AHEAD);
                    let sums: &mut [S::f32s] = cast_slice_mut(&mut sums.0);
                    for (sum, ((&a, &b), &c)) in sums.iter_mut().zip(side_by_side::<S>(lines)) {
                        let partial = simd.mul_add_e_f32s(a, factors[0], *sum);
                        *sum =
                            simd.mul_add_e_f32s(c, factors[2], simd.mul_add_e_f32s(b, factors[1], partial));
                    }
                }
            }
            let (own, border) = cast_slice::<_, f32>(product).as_chunks::<3>().0.split_at(front.own.len());
            x[front.own.clone()].copy_from_slice(own);
            for (&node, change) in front.border.iter().zip(border) {
                let x = &mut x[node as usize];
                *x = [x[0] + change[0], x[1] + change[1], x[2] + change[2]];
            }
        }
    }
}

impl WithSimd for Sweep<'_, false> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (x, _) = self.x.as_chunks_mut::<3>();
        let (mut panels, _) = self.panels.as_chunks::<3>();
        for (index, front) in self.fronts.iter().enumerate().rev() {
            prefetch_border(self.fronts.get(index.wrapping_sub(FRONTS_AHEAD)));
            let known = &mut self.gathered[..front.rows().div_ceil(Line::LENGTH)];
            known[known.len() - 1] = Line::default();
            let (own, border) =
                cast_slice_mut::<_, f32>(known).as_chunks_mut::<3>().0.split_at_mut(front.own.len());
            own.copy_from_slice(&x[front.own.clone()]);
            for (known, &node) in border.iter_mut().zip(&front.border) {
                *known = x[node as usize];
            }
            for (node, x) in x[front.own.clone()].iter_mut().enumerate().rev() {
                let (first, lines) = extent(node, front.rows());
                let (earlier, columns) = panels.split_at(panels.len() - lines);
                panels = earlier;
                let [mut a, mut b, mut c] = [simd.splat_f32s(0.0); 3];
                for (known, lines) in known[first..].iter().zip(columns).rev() {
                    prefetch_lines(lines, -BYTES_AHEAD);
                    let known: &[S::f32s] = cast_slice(&known.0);
                    for (&known, entries) in known.iter().zip(side_by_side::<S>(lines)) {
                        a = simd.mul_add_e_f32s(*entries.0.0, known, a);
                        b = simd.mul_add_e_f32s(*entries.0.1, known, b);
                        c = simd.mul_add_e_f32s(*entries.1, known, c);
                    }
                }
                *x = [simd.reduce_sum_f32s(a), simd.reduce_sum_f32s(b), simd.reduce_sum_f32s(c)];
            }
        }
    }
}

#[inline(always)]
fn prefetch_lines(lines: &[Line; 3], bytes: isize) {
    for line in lines {
        prefetch(line, bytes);
    }
}

#[inline(always)]
fn prefetch_border(front: Option<&Front>) {
    let Some(Front { border, .. }) = front else { return };
    for node in border.iter().step_by(Line::LENGTH).chain(border.last()) {
        prefetch(node, 0);
    }
}

type Triple<'a, T> = ((&'a T, &'a T), &'a T);

/// The registers of one line of each of a node's columns.
#[inline(always)]
fn side_by_side<S: Simd>([a, b, c]: &[Line; 3]) -> impl Iterator<Item = Triple<'_, S::f32s>> {
    let registers = cast_slice::<f32, S::f32s>;
    registers(&a.0).iter().zip(registers(&b.0)).zip(registers(&c.0))
}
