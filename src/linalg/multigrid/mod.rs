//! Multigrid for scalar symmetric positive definite matrices: on nested meshes as far as there are any, and below them by
//! smoothed aggregation (Vanek 1996).
//!
//! One cycle is a symmetric preconditioner. Its result does not depend on the number of threads.

mod elastic;
mod schwarz;

pub use self::elastic::Elastic;
pub use self::schwarz::Schwarz;
use super::Csr;
use super::vector::{add_scaled, dot};

/// A coupling is strong above this share of the geometric mean of its two diagonal entries.
const STRONG: f64 = 0.02;
const POWER_ITERATIONS: usize = 10;
/// The smoother's weight times the spectral radius. Under 2 the cycle is positive definite, and the
/// margin covers an estimate of the radius that is a quarter too low.
const DAMPING: f64 = 1.5;

/// A level and all below it. Coarsening ends where no coupling is strong, so that smoothing is enough.
pub struct Multigrid {
    smoother: Smoother,
    damping: f64,
    residual: Vec<f64>,
    coarser: Option<Box<Coarser>>,
}

enum Smoother {
    /// Jacobi's smoother, by the inverse diagonal.
    Jacobi(Vec<f64>),
    Schwarz(Schwarz),
}

struct Coarser {
    prolongation: Csr,
    restriction: Csr,
    matrix: Csr,
    level: Multigrid,
    is_visited_twice: bool,
    rhs: Vec<f64>,
    solution: Vec<f64>,
    change: Vec<f64>,
}

impl Multigrid {
    /// V-cycles with Jacobi's smoother, which are quick to set up.
    pub fn new(matrix: &Csr) -> Self {
        Self::build(matrix, None)
    }

    /// W-cycles on the aggregated levels with Schwarz's smoother, for many solves. With `nested` prolongations, the finest
    /// last, this is the multilevel hybrid Schwarz method of Colli Franzone 2015.
    pub fn with_schwarz(matrix: &Csr, nested: Vec<Csr>) -> Self {
        Self::build(matrix, Some(nested))
    }

    fn build(matrix: &Csr, mut nested: Option<Vec<Csr>>) -> Self {
        let (size, diagonal) = (matrix.height(), matrix.diagonal());
        let mut smoother = Smoother::Jacobi(diagonal.iter().map(|entry| entry.recip()).collect());
        let mut damping = DAMPING / smoother.spectral_radius(matrix);
        let given = nested.as_mut().and_then(Vec::pop);
        let is_visited_twice = nested.is_some() && given.is_none();
        let prolongation = given.or_else(|| smoothed_indicators(matrix, &diagonal, damping));
        if nested.is_some() {
            smoother = Smoother::Schwarz(Schwarz::new(matrix, true));
            damping = (DAMPING / smoother.spectral_radius(matrix)).min(1.0);
        }
        let coarser = prolongation.map(|prolongation| {
            let restriction = prolongation.transposed();
            let matrix = restriction.product(&matrix.product(&prolongation));
            let level = Self::build(&matrix, nested);
            let [rhs, solution, change] = [(); 3].map(|()| vec![0.0; matrix.height()]);
            Box::new(Coarser {
                prolongation,
                restriction,
                matrix,
                level,
                is_visited_twice,
                rhs,
                solution,
                change,
            })
        });
        Self { smoother, damping, residual: vec![0.0; size], coarser }
    }

    /// Halves the smoothers' weights. A few slivers can have a spectral radius that the estimate misses, and then the cycle is not
    /// positive definite.
    pub fn damp_further(&mut self) {
        self.damping /= 2.0;
        self.coarser.iter_mut().for_each(|coarser| coarser.level.damp_further());
    }

    /// Approximates the solution, for the matrix that this was made from.
    pub fn cycle(&mut self, matrix: &Csr, rhs: &[f64], solution: &mut [f64]) {
        let Self { smoother, damping, residual, coarser } = self;
        // Aggregates leave more to the smoother than nested meshes do.
        let sweeps = 1 + usize::from(coarser.as_ref().is_some_and(|coarser| coarser.is_visited_twice));
        solution.fill(0.0);
        smoother.add_to(solution, *damping, rhs);
        for sweep in 1..2 * sweeps {
            if let Some(coarser) = coarser.as_mut().filter(|_| sweep == sweeps) {
                matrix.update(solution, residual, |row, _, product| rhs[row] - product);
                coarser.correct(residual, solution);
            }
            matrix.update(solution, residual, |row, _, product| rhs[row] - product);
            smoother.add_to(solution, *damping, residual);
        }
    }
}

impl Coarser {
    fn correct(&mut self, residual: &[f64], fine: &mut [f64]) {
        self.restriction.multiply(residual, &mut self.rhs);
        self.level.cycle(&self.matrix, &self.rhs, &mut self.solution);
        if self.is_visited_twice {
            self.matrix.update(&self.solution, &mut self.rhs, |_, rhs, product| rhs - product);
            self.level.cycle(&self.matrix, &self.rhs, &mut self.change);
            add_scaled(&mut self.solution, 1.0, &self.change);
        }
        self.prolongation.update(&self.solution, fine, |_, guess, correction| guess + correction);
    }
}

impl Smoother {
    fn add_to(&mut self, x: &mut [f64], scale: f64, rhs: &[f64]) {
        match self {
            Self::Jacobi(inverses) => x
                .iter_mut()
                .zip(&*inverses)
                .zip(rhs)
                .for_each(|((x, inverse), rhs)| *x += scale * inverse * rhs),
            Self::Schwarz(schwarz) => schwarz.add_to(x, scale, rhs),
        }
    }

    /// The spectral radius of the smoother times the matrix, estimated from below by power iteration.
    fn spectral_radius(&mut self, matrix: &Csr) -> f64 {
        // Any rough vector will do for a start.
        let mut vector: Vec<_> = (1..=matrix.height()).map(|row| (row as f64).powi(2).sin()).collect();
        let mut product = vector.clone();
        let mut radius = 1.0f64;
        for _ in 0..POWER_ITERATIONS {
            matrix.multiply(&vector, &mut product);
            let length = dot(&vector, &product).sqrt();
            vector.fill(0.0);
            self.add_to(&mut vector, length.recip(), &product);
            radius = radius.max(dot(&vector, &product) / length);
        }
        radius
    }
}

/// The indicator of each aggregate, smoothed once.
fn smoothed_indicators(matrix: &Csr, diagonal: &[f64], damping: f64) -> Option<Csr> {
    let (groups, count) = aggregates(matrix, diagonal);
    let row = |row: usize| {
        let weight = damping / diagonal[row];
        let groups = &groups;
        matrix.row(row).filter_map(move |(column, value)| {
            Some((groups[column]?, f64::from(column == row) - weight * value))
        })
    };
    (count > 0).then(|| Csr::from_rows(matrix.height(), count, row))
}

/// The aggregate of each row that has a strong coupling, and the number of aggregates.
fn aggregates(matrix: &Csr, diagonal: &[f64]) -> (Vec<Option<usize>>, usize) {
    let strong = |row: usize| {
        matrix.row(row).filter(move |&(column, value)| {
            column != row && value * value > STRONG * STRONG * diagonal[row] * diagonal[column]
        })
    };
    let mut cores = vec![None; diagonal.len()];
    let mut count = 0;
    for row in 0..cores.len() {
        let is_free = cores[row].is_none() && strong(row).all(|(column, _)| cores[column].is_none());
        if is_free && strong(row).next().is_some() {
            cores[row] = Some(count);
            strong(row).for_each(|(column, _)| cores[column] = Some(count));
            count += 1;
        }
    }
    let closest = |row| {
        let neighbours = strong(row).filter_map(|(column, value)| Some((cores[column]?, value)));
        neighbours.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(core, _)| core)
    };
    ((0..cores.len()).map(|row| cores[row].or_else(|| closest(row))).collect(), count)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::cg::ConjugateGradients;

    /// Solves a Poisson problem on a cube with this many points a side, and counts the iterations.
    fn iterations(side: usize) -> usize {
        let size = side.pow(3);
        let matrix = Csr::from_rows(size, size, |row| {
            let neighbours = [1, side, side * side].into_iter().flat_map(move |stride| {
                let place = row / stride % side;
                [(place > 0).then(|| row - stride), (place + 1 < side).then(|| row + stride)]
            });
            neighbours.flatten().map(|column| (column, -1.0)).chain([(row, 6.0)])
        });
        let mut random = fastrand::Rng::with_seed(1);
        let exact: Vec<_> = (0..size).map(|_| random.f64()).collect();
        let (mut rhs, mut found) = (exact.clone(), exact.clone());
        matrix.multiply(&exact, &mut rhs);
        let mut product = |x: &[f64], y: &mut [f64]| matrix.multiply(x, y);
        let mut solver = ConjugateGradients::new(size, 100);
        let mut multigrid = Multigrid::new(&matrix);
        let mut cycle = |x: &[f64], y: &mut [f64]| multigrid.cycle(&matrix, x, y);
        let count = solver.solve(
            &mut product,
            &mut cycle,
            &rhs,
            &mut found,
            crate::linalg::Tolerance::relative(1e-10),
        );
        assert!(exact.iter().zip(&found).all(|(exact, found)| (exact - found).abs() < 1e-7));
        count.unwrap()
    }

    #[test]
    fn iterations_hardly_grow_with_the_size() {
        let counts = [1, 10, 40].map(iterations);
        assert!(counts[0] == 1 && counts[2] <= 30 && counts[2] < 2 * counts[1], "{counts:?}");
    }
}
