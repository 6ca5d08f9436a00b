//! Least squares within bounds, for a few unknowns and a function that is dear: one difference for each unknown, and then
//! Gauss-Newton steps with Broyden's updates.

use nalgebra::{DMatrix, DVector};

const DIFFERENCE: f64 = 0.2;
/// No step changes an unknown by more.
const LONGEST_STEP: f64 = 0.7;
/// An unknown that changes no residual by this much for each unit stays about where it is.
const FEEBLE: f64 = 0.5;
const SHORTEST_STEP: f64 = 1e-3;

pub struct Trial<T> {
    pub unknowns: DVector<f64>,
    /// The residuals, in units of what each may be off by.
    pub residuals: DVector<f64>,
    /// Whether it may end the search.
    pub is_final: bool,
    pub outcome: T,
}

pub struct Fit<T> {
    pub best: Trial<T>,
    pub jacobian: DMatrix<f64>,
    pub evaluations: usize,
}

/// Starts at zero, and stops when every residual is within `goal`. `evaluate` gives the residuals, whether they may end the
/// search, and what else the caller wants of the best; or `None` where it cannot be evaluated. So does this, if that is at zero.
pub fn fit<T, E>(
    bounds: &[[f64; 2]],
    goal: f64,
    budget: usize,
    mut evaluate: impl FnMut(&DVector<f64>) -> Result<Option<(DVector<f64>, bool, T)>, E>,
) -> Result<Option<Fit<T>>, E> {
    let mut trial = |unknowns: DVector<f64>| {
        Ok(evaluate(&unknowns)?.map(|(residuals, is_final, outcome)| Trial {
            unknowns,
            residuals,
            is_final,
            outcome,
        }))
    };
    let Some(mut best) = trial(DVector::zeros(bounds.len()))? else { return Ok(None) };
    let mut jacobian = DMatrix::zeros(best.residuals.len(), bounds.len());
    let mut evaluations = 1;
    let is_done = |best: &Trial<T>| best.is_final && best.residuals.amax() <= goal;
    for unknown in (0..bounds.len()).take_while(|_| !is_done(&best)).collect::<Vec<_>>() {
        let mut shifted = best.unknowns.clone();
        shifted[unknown] -= DIFFERENCE;
        evaluations += 1;
        if let Some(found) = trial(shifted)? {
            jacobian.set_column(unknown, &((&best.residuals - found.residuals) / DIFFERENCE));
        }
    }
    let mut reach = LONGEST_STEP;
    let mut last = (best.unknowns.clone(), best.residuals.clone());
    while evaluations < budget && !is_done(&best) {
        let mut step = bounded_step(&jacobian, &last.0, &last.1, bounds);
        if step.amax() < SHORTEST_STEP && best.is_final {
            break;
        }
        step *= (reach / step.amax()).min(1.0);
        evaluations += 1;
        let Some(found) = trial(&last.0 + &step)? else {
            reach = step.amax() / 2.0;
            continue;
        };
        // Over a short step, noise would pass for a slope.
        let secant_error = &found.residuals - &last.1 - &jacobian * &step;
        jacobian += secant_error * step.transpose() / step.norm_squared().max((DIFFERENCE / 4.0).powi(2));
        let is_better = found.residuals.norm() < best.residuals.norm() || !best.is_final || is_done(&found);
        last = (found.unknowns.clone(), found.residuals.clone());
        if is_better {
            best = found;
        } else {
            reach = step.amax() / 2.0;
            last = (best.unknowns.clone(), best.residuals.clone());
        }
    }
    Ok(Some(Fit { best, jacobian, evaluations }))
}

/// The Gauss-Newton step, with the unknowns that it would take beyond their bounds held at them.
fn bounded_step(
    jacobian: &DMatrix<f64>,
    unknowns: &DVector<f64>,
    residuals: &DVector<f64>,
    bounds: &[[f64; 2]],
) -> DVector<f64> {
    let mut free = jacobian.clone();
    let mut held = DVector::zeros(bounds.len());
    let mut step = held.clone();
    for _ in 0..=bounds.len() {
        let normal = free.tr_mul(&free) + DMatrix::identity(bounds.len(), bounds.len()) * FEEBLE * FEEBLE;
        step = &held
            - normal.lu().solve(&free.tr_mul(&(residuals + jacobian * &held))).unwrap_or_else(|| 0.0 * &held);
        let within = |index: usize| {
            (unknowns[index] + step[index]).clamp(bounds[index][0], bounds[index][1]) - unknowns[index]
        };
        let excess = |index: &usize| (within(*index) - step[*index]).abs();
        let Some(worst) = (0..bounds.len())
            .filter(|index| excess(index) > 1e-12)
            .max_by(|a, b| excess(a).total_cmp(&excess(b)))
        else {
            break;
        };
        held[worst] = within(worst);
        free.column_mut(worst).fill(0.0);
    }
    step
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_a_root_within_the_bounds_and_else_the_nearest_point_on_them() {
        let fitted = |bound: f64| {
            let residuals = |x: &DVector<f64>| {
                DVector::from_vec(vec![
                    30.0 * (x[0].exp() - 2.0 + 0.3 * x[1]),
                    20.0 * (x[1] + 0.2 * x[0] * x[0] + 0.5),
                ])
            };
            fit::<_, ()>(&[[-2.0, bound], [-2.0, 2.0]], 0.05, 12, |x| Ok(Some((residuals(x), true, ()))))
                .unwrap()
                .unwrap()
        };
        assert!(fitted(2.0).best.residuals.amax() <= 0.05 && fitted(2.0).evaluations < 11);
        let held = fitted(0.5).best;
        assert!(
            (held.unknowns[0] - 0.5).abs() < 1e-12 && (held.unknowns[1] + 0.26).abs() < 0.05,
            "{}",
            held.unknowns
        );
    }
}
