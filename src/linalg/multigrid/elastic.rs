//! Conjugate gradients for a solid's tangent, with smoothed aggregation on its rigid-body modes (Vanek 1996).
//!
//! An aggregate moves and turns, which makes two rows of 3 x 3 blocks. So every level has one kind of matrix, and the last
//! goes to the Cholesky factor. The cycle is in single precision, and its nodes are numbered by their place in space.

use nalgebra::{Matrix3, Vector3, Vector4};

use super::aggregates;
use crate::base::bisection;
use crate::base::parallel;
use crate::linalg::Pattern;
use crate::linalg::cg::ConjugateGradients;
use crate::linalg::cholesky::BlockCholesky;
use crate::linalg::csr::{Csr, Entry};
use crate::linalg::{LinearSolver, NotConverged, NotPositiveDefinite, Operator, SolidTangent, Tolerance};

const MOST_DIRECT_AGGREGATES: usize = 1000;
/// A solve that needs more gives what it has, and the outer iteration judges that.
const MAX_ITERATIONS: usize = 200;
/// The smoother is Chebyshev's polynomial of the fourth kind (Lottes 2023). It has this degree on a level of up to
/// `FEW_ROWS`, and one more each time that they grow fivefold.
const LEAST_DEGREE: usize = 2;
const FEW_ROWS: usize = 12_000;
const POWER_ITERATIONS: usize = 10;
/// The safety factor on the spectral radius, which power iteration underestimates.
const RADIUS_MARGIN: f32 = 1.15;
/// The relative shift of a coarse diagonal, against round-off and collinear aggregates.
const REGULARISATION: f32 = 1e-6;
/// Solves tighter than this meet the soft modes, so negative curvature among those must be found beforehand.
const CLOSE_TOLERANCE: f64 = 0.02;
const NODES_PER_TASK: usize = 4096;

type Tile3 = Matrix3<f32>;
/// A node's three components, padded to fill a register.
type Piece3 = Vector4<f32>;

impl Entry for Tile3 {
    type Segment = Piece3;

    #[inline]
    fn times(&self, piece: &Piece3) -> Piece3 {
        let [a, b, c] = self.data.0;
        let [x, y, z, _] = piece.data.0[0];
        let [a, b, c] = [[a[0], a[1], a[2], b[0]], [b[0], b[1], b[2], c[0]], [c[0], c[1], c[2], 0.0]];
        std::array::from_fn::<_, 4, _>(|row| a[row] * x + b[row] * y + c[row] * z).into()
    }

    fn transposed(self) -> Self {
        self.transpose()
    }
}

pub struct Elastic {
    /// The node at each index of the cycle's numbering, and the inverse permutation.
    nodes: Vec<usize>,
    places: Vec<usize>,
    /// The aggregate of each node and the number of aggregates, by level. They follow from the pattern alone.
    groupings: Vec<(Vec<usize>, usize)>,
    levels: Vec<Level>,
    coarsest: Option<(Pattern, BlockCholesky)>,
    solver: ConjugateGradients,
    bytes_read: usize,
}

struct Level {
    matrix: Csr<Tile3>,
    /// The inverse diagonal over the spectral radius of its product with the matrix.
    damped: Vec<Tile3>,
    prolongation: Csr<Tile3>,
    restriction: Csr<Tile3>,
    work: Vec<Piece3>,
}

impl Elastic {
    pub fn new(pattern: &Pattern, points: &[Vector3<f64>]) -> Self {
        let mut nodes = Vec::from_iter(0..points.len());
        bisection::order(&mut nodes, points, 1, 1, &mut |_| {});
        let mut places = vec![0; points.len()];
        nodes.iter().enumerate().for_each(|(place, &node)| places[node] = place);
        let neighbours =
            |place: usize| pattern.columns(nodes[place]).iter().map(|&other| (places[other as usize], -1.0));
        let mut graph = Csr::from_rows(nodes.len(), nodes.len(), neighbours);
        let mut groupings = Vec::new();
        while groupings.is_empty() || graph.height() > MOST_DIRECT_AGGREGATES {
            let (groups, count) = aggregates(&graph, &vec![1.0; graph.height()]);
            let groups: Vec<_> = groups.into_iter().map(Option::unwrap_or_default).collect();
            let members = Csr::from_rows(groups.len(), count.max(1), |row| [(groups[row], 1.0)].into_iter());
            graph = members.transposed().product(&graph.product(&members));
            groupings.push((groups, count.max(1)));
        }
        Self {
            solver: ConjugateGradients::new(3 * nodes.len(), MAX_ITERATIONS),
            nodes,
            places,
            groupings,
            levels: Vec::new(),
            coarsest: None,
            bytes_read: 0,
        }
    }
}

impl LinearSolver<SolidTangent> for Elastic {
    fn prepare(&mut self, tangent: &SolidTangent, tolerance: Tolerance) -> Result<(), NotPositiveDefinite> {
        let Self { nodes, places, groupings, levels, coarsest, .. } = self;
        let SolidTangent { blocks, positions } = tangent;
        levels.clear();
        let mut matrix = Csr::from_rows(nodes.len(), nodes.len(), |place| {
            let single = |(other, block): (usize, [f64; 9])| {
                (places[other], Tile3::from_column_slice(&block.map(|entry| entry as f32)))
            };
            blocks.row(nodes[place]).map(single)
        });
        let mut points: Vec<_> =
            nodes.iter().map(|&node| Vector3::from_column_slice(&positions[3 * node..][..3])).collect();
        for (groups, count) in groupings.iter() {
            let (modes, centres) = rigid_modes(matrix.height(), &points, groups, *count);
            let level = Level::new(matrix, &modes)?;
            (matrix, points) =
                (level.restriction.product(&level.matrix.product(&level.prolongation)), centres);
            levels.push(level);
        }
        let (pattern, factor) = coarsest.get_or_insert_with(|| {
            let pattern = Pattern::of_cells(
                matrix.height(),
                matrix.pattern.pairs().filter(|[row, column]| row < column),
            );
            let factor = BlockCholesky::new(&pattern);
            (pattern, factor)
        });
        let mut blocks = vec![[0.0; 9]; pattern.entries()];
        for ([row, column], &tile) in matrix.pattern.pairs().zip(&matrix.values) {
            let tile = if row == column { regularised(tile) } else { tile };
            blocks[pattern.position(row, column)] = bytemuck::cast(tile.cast::<f64>());
        }
        factor.factor(&blocks)?;
        let rough: Vec<_> = (0..positions.len()).map(|at| (at as f64).powi(2).sin()).collect();
        if tolerance.relative < CLOSE_TOLERANCE
            && self
                .solve(tangent, &rough, &mut rough.clone(), tolerance)
                .is_err_and(|stopped| stopped.iterations <= MAX_ITERATIONS)
        {
            return Err(NotPositiveDefinite);
        }
        Ok(())
    }

    fn bytes_read(&self) -> usize {
        self.bytes_read + self.coarsest.as_ref().map_or(0, |(_, factor)| factor.bytes_read())
    }

    fn solve(
        &mut self,
        _: &SolidTangent,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: Tolerance,
    ) -> Result<usize, NotConverged> {
        let Self { nodes, places, levels, coarsest: Some((_, factor)), solver, .. } = self else {
            x.fill(0.0);
            return Err(NotConverged { method: "multigrid", iterations: 0 });
        };
        let mut found = vec![0.0; x.len()];
        let sorted = nodes.iter().flat_map(|&node| rhs.as_chunks::<3>().0[node]);
        let levels = std::cell::RefCell::new(levels);
        let mut product =
            |x: &[f64], y: &mut [f64]| in_pieces(x, y, |x, y| levels.borrow()[0].matrix.multiply(x, y));
        let mut inverse =
            |x: &[f64], y: &mut [f64]| in_pieces(x, y, |x, y| cycle(&mut levels.borrow_mut(), factor, x, y));
        let outcome =
            solver.solve(&mut product, &mut inverse, &sorted.collect::<Vec<_>>(), &mut found, tolerance);
        x.as_chunks_mut::<3>()
            .0
            .iter_mut()
            .zip(&*places)
            .for_each(|(x, &place)| *x = found.as_chunks().0[place]);
        let iterations = outcome.unwrap_or_else(|stopped| stopped.iterations);
        let levels = levels.borrow();
        let in_cycle: usize = levels
            .iter()
            .map(|level| 2 * (level.degree() * level.matrix.bytes() + level.prolongation.bytes()))
            .sum();
        self.bytes_read += iterations * levels[0].matrix.bytes() + (iterations + 1) * in_cycle;
        outcome
    }
}

impl Level {
    fn new(matrix: Csr<Tile3>, modes: &Csr<Tile3>) -> Result<Self, NotPositiveDefinite> {
        let inverse = |tile: Tile3| regularised(tile).cholesky().map(|factor| factor.inverse());
        let inverses = parallel::map(&matrix.diagonal(), |&tile| inverse(tile));
        let mut damped: Vec<_> = inverses.into_iter().collect::<Option<_>>().ok_or(NotPositiveDefinite)?;
        // Any rough vector will do for a start.
        let mut work: Vec<_> = (0..damped.len())
            .map(|row| Piece3::from_fn(|axis, _| ((3 * row + axis) as f64).powi(2).sin() as f32))
            .collect();
        let mut image = work.clone();
        let mut radius = 1.0f32;
        for _ in 0..POWER_ITERATIONS {
            matrix.multiply(&work, &mut image);
            let energy = |a: &[Piece3], b: &[Piece3]| {
                a.iter().zip(b).map(|(a, b)| f64::from(a.xyz().dot(&b.xyz()))).sum::<f64>() as f32
            };
            let length = Some(energy(&work, &image).sqrt())
                .filter(|length| length.is_normal())
                .ok_or(NotPositiveDefinite)?;
            work.iter_mut()
                .zip(&damped)
                .zip(&image)
                .for_each(|((work, inverse), image)| *work = inverse.times(image) / length);
            radius = radius.max(energy(&work, &image) / length);
        }
        damped.iter_mut().for_each(|inverse| *inverse /= RADIUS_MARGIN * radius);
        let stiff = matrix.product(modes);
        let width = modes.pattern.width;
        let prolongation = Csr::from_rows(matrix.height(), width, |row| {
            let weight = damped[row] * (-4.0 / 3.0 * RADIUS_MARGIN);
            modes.row(row).chain(stiff.row(row).map(move |(column, tile)| (column, weight * tile)))
        });
        Ok(Self { matrix, damped, restriction: prolongation.transposed(), prolongation, work })
    }

    /// The smoother's degree. On a coarse mesh inertia outweighs the volumetric penalty. A finer one has more isochoric
    /// modes, and a higher degree removes those for about the cost of the iterations that it saves.
    fn degree(&self) -> usize {
        LEAST_DEGREE + (5 * self.matrix.height() / FEW_ROWS).max(1).ilog(5) as usize
    }

    fn smooth(&mut self, rhs: &[Piece3], x: &mut [Piece3], is_zero: bool) {
        let degree = self.degree();
        let Self { matrix, damped, work, .. } = self;
        for sweep in 0..degree {
            let [kept, gain] = [2.0 * sweep as f32 - 1.0, 8.0 * sweep as f32 + 4.0]
                .map(|term| term.max(0.0) / (2 * sweep + 3) as f32);
            if is_zero && sweep == 0 {
                parallel::for_chunks(work, NODES_PER_TASK, &|first, work| {
                    let terms = damped[first..].iter().zip(&rhs[first..]);
                    work.iter_mut()
                        .zip(terms)
                        .for_each(|(work, (inverse, rhs))| *work = gain * inverse.times(rhs));
                });
                x.copy_from_slice(work);
                continue;
            }
            matrix.update(x, work, |row, last, product| {
                kept * last + gain * damped[row].times(&(rhs[row] - product))
            });
            parallel::for_chunks(x, NODES_PER_TASK, &|first, x| {
                x.iter_mut().zip(&work[first..]).for_each(|(x, change)| *x += change)
            });
        }
    }
}

/// A V-cycle from zero.
fn cycle(levels: &mut [Level], factor: &mut BlockCholesky, rhs: &[Piece3], x: &mut [Piece3]) {
    let Some((level, coarser)) = levels.split_first_mut() else {
        let rhs: Vec<_> = rhs.iter().flat_map(|piece| [piece.x, piece.y, piece.z].map(f64::from)).collect();
        let mut found = rhs.clone();
        factor.apply(&rhs, &mut found);
        return x.iter_mut().zip(found.as_chunks().0).for_each(|(x, found)| *x = piece(found));
    };
    level.smooth(rhs, x, true);
    level.matrix.update(x, &mut level.work, |row, _, product| rhs[row] - product);
    let [mut left, mut change] = [(); 2].map(|()| vec![Piece3::zeros(); level.restriction.height()]);
    level.restriction.multiply(&level.work, &mut left);
    cycle(coarser, factor, &left, &mut change);
    level.prolongation.update(&change, x, |_, guess, change| guess + change);
    level.smooth(rhs, x, false);
}

/// The tentative prolongation from the aggregates' translations and rotations, and their centres. A node has one row, or
/// two if it is itself an aggregate.
fn rigid_modes(
    rows: usize,
    points: &[Vector3<f32>],
    groups: &[usize],
    count: usize,
) -> (Csr<Tile3>, Vec<Vector3<f32>>) {
    let mut sums = vec![Piece3::zeros(); count];
    points.iter().zip(groups).for_each(|(point, &group)| sums[group] += point.push(1.0));
    let (centres, each): (Vec<_>, _) =
        (sums.iter().map(|sum| sum.xyz() / sum.w).collect(), rows / points.len());
    let modes = Csr::from_rows(rows, 2 * count, |row| {
        let node = row / each;
        let group = groups[row / each];
        let tiles = match row % each {
            0 => [Tile3::identity(), (centres[group] - points[node]).cross_matrix()],
            _ => [Tile3::zeros(), Tile3::identity()],
        };
        (2 * group..).zip(tiles)
    });
    (modes, centres)
}

fn regularised(tile: Tile3) -> Tile3 {
    tile + Tile3::from_diagonal_element(REGULARISATION * tile.trace())
}

fn piece(numbers: &[f64; 3]) -> Piece3 {
    Piece3::new(numbers[0] as f32, numbers[1] as f32, numbers[2] as f32, 0.0)
}

fn in_pieces(x: &[f64], y: &mut [f64], map: impl FnOnce(&[Piece3], &mut [Piece3])) {
    let mut pieces = vec![Piece3::zeros(); x.len() / 3];
    let mut image = pieces.clone();
    parallel::for_chunks(&mut pieces, NODES_PER_TASK, &|first, pieces| {
        pieces.iter_mut().zip(&x.as_chunks().0[first..]).for_each(|(to, numbers)| *to = piece(numbers));
    });
    map(&pieces, &mut image);
    parallel::for_chunks(y.as_chunks_mut().0, NODES_PER_TASK, &|first, y| {
        y.iter_mut()
            .zip(&image[first..])
            .for_each(|(y, image)| *y = [image.x, image.y, image.z].map(f64::from));
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_residual_that_is_not_finite_is_not_solved() {
        let points: Vec<_> =
            (0..40).map(|node| Vector3::new(node % 4, node / 4 % 2, node / 8).cast::<f64>()).collect();
        let pattern = Pattern::of_cells(40, (1..40).map(|node| [node - 1, node]));
        let block = |row: usize, column: u32| {
            bytemuck::cast(Matrix3::identity() * if row == column as usize { 3.0 } else { -1.0 })
        };
        let values = (0..40)
            .flat_map(|row| pattern.columns(row).iter().map(move |&column| block(row, column)))
            .collect();
        let mut solver = Elastic::new(&pattern, &points);
        let mut rhs = [1.0; 120];
        let mut x = [0.0; 120];
        let positions = points.iter().flatten().map(|&at| at as f32).collect();
        let tangent = SolidTangent { blocks: Csr { pattern, values }, positions };
        let tolerance = Tolerance::relative(CLOSE_TOLERANCE);
        solver.prepare(&tangent, tolerance).unwrap();
        solver.solve(&tangent, &rhs, &mut x, tolerance).unwrap();
        assert!((x[60] - 1.0).abs() < 0.05);
        rhs[7] = f64::NAN;
        solver.solve(&tangent, &rhs, &mut x, tolerance).unwrap_err();
    }
}
