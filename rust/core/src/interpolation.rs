//! Lagrange interpolation between the nodes of a grid.

use rayon::prelude::*;

use crate::{Job, Result, ensure};

/// The first of the `TAPS` nodes around `position`, and their weights.
#[inline(always)]
pub fn taps<const TAPS: usize>(position: f64) -> (isize, [f64; TAPS]) {
    let first = position.floor() - (TAPS / 2 - 1) as f64;
    let x = position - first;
    let (mut weights, mut product) = ([1.0; TAPS], 1.0);
    for (k, weight) in weights.iter_mut().enumerate().skip(1) {
        product *= (x - (k - 1) as f64) * (1.0 / k as f64);
        *weight = product;
    }
    product = 1.0;
    for k in (0..TAPS - 1).rev() {
        product *= ((k + 1) as f64 - x) * (1.0 / (TAPS - 1 - k) as f64);
        weights[k] *= product;
    }
    (first as isize, weights)
}

/// Each channel of a grid of `shape` = rows, columns, channels, at fractional rows and columns.
///
/// The grid must hold `TAPS / 2` nodes on every side of each point.
pub fn interpolate<const TAPS: usize>(
    grid: &[f64],
    shape: [usize; 3],
    [row, column]: [&[f64]; 2],
    job: &Job,
) -> Result<Vec<f64>> {
    const POINTS: usize = 1024;
    let [rows, columns, channels] = shape;
    ensure!(
        grid.len() == rows * columns * channels && channels > 0 && row.len() == column.len(),
        "the grid or the points are not of their stated size"
    );
    let half = (TAPS / 2) as f64;
    let inside =
        |x: &[f64], size: usize| x.iter().all(|&x| x >= half - 1.0 && x < size as f64 - half);
    ensure!(
        inside(row, rows) && inside(column, columns),
        "a point is too near the grid's edge to interpolate"
    );
    job.expect(row.len());
    let mut result = vec![0.0; row.len() * channels];
    let blocks = result.par_chunks_mut(POINTS * channels).enumerate();
    blocks.try_for_each(|(block, values)| {
        let mut line = vec![0.0; TAPS * channels];
        for (point, values) in (block * POINTS..).zip(values.chunks_exact_mut(channels)) {
            let (south, row_weights) = taps::<TAPS>(row[point]);
            let (west, column_weights) = taps::<TAPS>(column[point]);
            line.fill(0.0);
            for (i, weight) in (south as usize..).zip(row_weights) {
                let nodes = &grid[(i * columns + west as usize) * channels..];
                for (sum, node) in line.iter_mut().zip(nodes) {
                    *sum += weight * node;
                }
            }
            for (sums, weight) in line.chunks_exact(channels).zip(column_weights) {
                for (value, sum) in values.iter_mut().zip(sums) {
                    *value += weight * sum;
                }
            }
        }
        job.advance(values.len() / channels)
    })?;
    Ok(result)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn six_taps_are_exact_for_a_quintic() {
        let (first, weights) = taps::<6>(-1.3);
        let sum: f64 = (first..)
            .zip(weights)
            .map(|(k, w)| w * (k as f64).powi(5))
            .sum();
        assert!((sum - (-1.3_f64).powi(5)).abs() < 1e-12);
    }
}
