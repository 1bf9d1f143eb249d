//! Legendre polynomials: series in them, and integrals against them.

use rayon::prelude::*;

const BLOCK: usize = 128;

/// Bonnet's recursion: the polynomial of degree `n` from the two before it.
#[inline(always)]
pub fn next_legendre(n: usize, x: f64, last: f64, before: f64) -> f64 {
    let ratio = (n - 1) as f64 / n as f64;
    (1.0 + ratio) * x * last - ratio * before
}

/// Writes, degree after degree, a polynomial of each point's coordinate times its factor.
#[inline]
pub fn tabulate<Point>(
    table: &mut Vec<f64>,
    degree: usize,
    points: &[Point],
    of: impl Fn(&Point) -> (f64, f64),
) {
    let count = points.len();
    table.clear();
    table.extend(points.iter().map(|point| of(point).1));
    table.resize((degree + 1) * count, 0.0);
    for n in 1..=degree {
        let (known, next) = table.split_at_mut(n * count);
        let (last, before) = (
            &known[(n - 1) * count..],
            &known[n.saturating_sub(2) * count..],
        );
        for ((entry, point), (&last, &before)) in
            next.iter_mut().zip(points).zip(last.iter().zip(before))
        {
            *entry = next_legendre(n, of(point).0, last, before);
        }
    }
}

/// Calls `visit` with each degree below `degrees` and its polynomial at every `x`.
fn each_degree(x: &[f64], degrees: usize, mut visit: impl FnMut(usize, &[f64])) {
    let (mut now, mut before) = (vec![1.0; x.len()], vec![0.0; x.len()]);
    for n in 0..degrees {
        visit(n, &now);
        let fall = n as f64 / (n + 1) as f64;
        for ((before, now), x) in before.iter_mut().zip(&now).zip(x) {
            *before = x * now + fall * (x * now - *before);
        }
        std::mem::swap(&mut now, &mut before);
    }
}

/// `Σ coefficients[n] P_n(x)` at each `x`.
pub fn series(coefficients: &[f64], x: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; x.len()];
    let blocks = sums.par_chunks_mut(BLOCK).zip(x.par_chunks(BLOCK));
    blocks.for_each(|(sums, x)| {
        each_degree(x, coefficients.len(), |n, polynomial| {
            for (sum, value) in sums.iter_mut().zip(polynomial) {
                *sum += coefficients[n] * value;
            }
        });
    });
    sums
}

/// `Σ weights[i] P_n(x[i])` for each row of `weights` and each degree below `degrees`.
pub fn moments(weights: &[f64], x: &[f64], degrees: usize) -> Vec<f64> {
    let mut sums = vec![0.0; weights.len() / x.len().max(1) * degrees];
    each_degree(x, degrees, |n, polynomial| {
        for (row, weights) in weights.chunks_exact(x.len().max(1)).enumerate() {
            // Eight running sums, so that the additions need not wait for each other.
            let mut lanes = [0.0; 8];
            for (weights, values) in weights.chunks(8).zip(polynomial.chunks(8)) {
                for ((lane, weight), value) in lanes.iter_mut().zip(weights).zip(values) {
                    *lane += weight * value;
                }
            }
            sums[row * degrees + n] = lanes.iter().sum();
        }
    });
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_geometric_series_gives_the_reciprocal_distance() {
        let powers: Vec<f64> = (0..80).map(|n| 0.5_f64.powi(n)).collect();
        let expected = 1.0 / (1.25_f64 - 0.3).sqrt();
        assert!((series(&powers, &[0.3])[0] - expected).abs() < 1e-15);
    }

    #[test]
    fn simpsons_rule_finds_the_polynomials_orthogonal_to_a_constant() {
        let sums = moments(&[1.0, 4.0, 1.0], &[-1.0, 0.0, 1.0], 4);
        assert_eq!(sums, [6.0, 0.0, 0.0, 0.0]);
    }
}
