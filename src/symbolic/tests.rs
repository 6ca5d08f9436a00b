use super::*;
use crate::simd::{LANES, Rare, Real};

const GRID: TableGrid = TableGrid { start: -5.003, spacing: 0.01, rows: 1000 };

fn every_operation<T: Real>(x: T, y: T) -> Vec<T> {
    let wave = (x * y).through(Rare::Sin)
        + (y * 0.2).through(Rare::Asin) * x.through(Rare::Atan)
        + y.through(Rare::Floor);
    let gate = (x.exp() + 2.0).recip() * (y * y + 1.0).ln() - (x * x + 3.0).sqrt() / (y + 7.0);
    vec![wave, y.if_below(0.3, gate, -x * 2.0 + 1.0), x.constant(4.0), y]
}

#[test]
fn a_record_gives_the_values_and_the_derivatives_of_the_code_however_it_is_run() {
    let function = Function::trace(2, |at| every_operation(at[0], at[1]));
    let by_second = Function::trace(2, |at| function.slopes(at, 1));
    let mut random = fastrand::Rng::with_seed(3);
    let points: Vec<_> = (0..7 * LANES).map(|_| [(); 2].map(|()| 8.0 * random.f64() - 4.0)).collect();
    for (program, tolerance) in
        [(Program::exact(&function, GRID), 1e-13), (Program::tabulated(&function, GRID), 1e-4)]
    {
        let mut found = vec![[f64::NAN; 4]; points.len()];
        program.run(
            &mut found[..],
            points.len() / LANES,
            |_, variable, batch| std::array::from_fn(|lane| points[batch * LANES + lane][variable]),
            |found, result, batch, lanes| {
                found[batch * LANES..].iter_mut().zip(lanes).for_each(|(row, value)| row[result] = *value)
            },
        );
        for (&[x, y], found) in points.iter().zip(found) {
            assert!(
                every_operation(x, y)
                    .iter()
                    .zip(found)
                    .all(|(exact, found)| (exact - found).abs() < tolerance)
            );
        }
    }
    for [x, y] in points {
        let [ahead, behind] = [1e-6, -1e-6].map(|step| every_operation(x, y + step));
        for ((slope, ahead), behind) in by_second.call(&[x, y]).into_iter().zip(ahead).zip(behind) {
            assert!((slope - (ahead - behind) / 2e-6).abs() < 1e-7);
        }
    }
}

#[test]
fn a_quotient_of_two_zeros_has_its_limit_also_where_only_part_of_it_can_be_tabulated() {
    let function = Function::trace(2, |at| {
        let x = at[0] - 1.5;
        vec![x / (x.exp() - 1.0), x * (at[1] * x.exp()) / (x.exp() - 1.0)]
    });
    for program in [Program::exact(&function, GRID), Program::tabulated(&function, GRID)] {
        for distance in [0.0, 1e-15, -1e-9, 3e-5, -1e-3] {
            let mut found = [0.0; 2];
            program.run_once(&[1.5 + distance, 2.0], &mut found);
            assert!((found[0] - 1.0).abs() < 1e-3 && (found[1] - 2.0).abs() < 2e-3, "{distance}: {found:?}");
        }
    }
}

#[test]
fn powers_are_those_of_the_standard_library() {
    for exponent in [-3.0, -0.5, 0.0, 1.0, 1.6, 7.0, 100.0] {
        let found = Function::trace(1, |at| vec![at[0].powf(exponent)]).call(&[1.3])[0];
        assert!((found / 1.3f64.powf(exponent) - 1.0).abs() < 1e-13, "{exponent}");
    }
}
