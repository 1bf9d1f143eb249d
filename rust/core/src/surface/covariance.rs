//! The covariance of a geoid's heights and slopes, for collocation on the sphere.
//!
//! With `s` the squared chord between two points, heights have the generalised covariance `f(s)`,
//! where `f(0) = 0` and
//!
//! ```text
//! -2 f'(s) = variance (1 + s / length²)^(-decay) + tilt.
//! ```
//!
//! The first part is a mixture of Gaussians, so it is valid for every positive `decay`; 3/2 gives
//! the reciprocal-distance model. The second is that of a random translation of the datum.
//! Only combinations of heights whose weights sum to zero have a variance.

use rayon::prelude::*;

use crate::{Job, Result, ensure};

/// The covariance function. Slopes are in radians.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SlopeCovariance {
    /// The variance of the slope in any one direction.
    pub variance: f64,
    /// The distance below which the field is smooth.
    pub length: f64,
    /// How fast the correlation of slopes falls beyond that distance.
    pub decay: f64,
    /// The variance of a slope common to all points.
    pub tilt: f64,
}

/// A position in space, then the unit vectors along which its two slopes are taken.
pub type Site = [[f64; 3]; 3];

/// Sites whose heights are meant, and sites whose two slopes are meant, in that order.
#[derive(Debug, Clone, Copy)]
pub struct Quantities<'a> {
    /// Each gives one quantity.
    pub heights: &'a [Site],
    /// Each gives two quantities.
    pub slopes: &'a [Site],
}

impl Quantities<'_> {
    /// The number of quantities.
    pub fn count(&self) -> usize {
        self.heights.len() + 2 * self.slopes.len()
    }
}

fn inner(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn chord(from: &Site, to: &Site) -> [f64; 3] {
    [0, 1, 2].map(|axis| to[0][axis] - from[0][axis])
}

impl SlopeCovariance {
    /// `f(s)`.
    fn of_heights(&self, squared: f64) -> f64 {
        let area = self.length * self.length;
        let (logarithm, power) = ((squared / area).ln_1p(), 1.0 - self.decay);
        let growth = if power == 0.0 {
            logarithm
        } else {
            (power * logarithm).exp_m1() / power
        };
        -0.5 * (self.variance * area * growth + self.tilt * squared)
    }

    /// `-2 f'(s)` and `4 f''(s)`.
    fn derivatives(&self, squared: f64) -> (f64, f64) {
        let area = self.length * self.length;
        let signal = self.variance * (1.0 + squared / area).powf(-self.decay);
        (
            signal + self.tilt,
            2.0 * self.decay * signal / (area + squared),
        )
    }

    /// Of the height at `height` with the two slopes at `slope`.
    fn of_height_and_slopes(&self, height: &Site, slope: &Site) -> [f64; 2] {
        let chord = chord(height, slope);
        let first = self.derivatives(inner(chord, chord)).0;
        [1, 2].map(|axis| -first * inner(chord, slope[axis]))
    }

    fn of_slopes(&self, a: &Site, b: &Site) -> [[f64; 2]; 2] {
        let chord = chord(a, b);
        let (first, second) = self.derivatives(inner(chord, chord));
        [a[1], a[2]].map(|u| {
            [b[1], b[2]].map(|v| first * inner(u, v) - second * inner(chord, u) * inner(chord, v))
        })
    }

    /// The covariance of each of `rows` with each of `columns`, row by row.
    pub fn matrix(&self, rows: Quantities, columns: Quantities, job: &Job) -> Result<Vec<f64>> {
        ensure!(
            self.variance >= 0.0 && self.length > 0.0 && self.decay > 0.0 && self.tilt >= 0.0,
            "the covariance function has a parameter that is not positive"
        );
        let (width, split) = (columns.count(), columns.heights.len());
        let mut matrix = vec![0.0; rows.count() * width];
        if width == 0 {
            return Ok(matrix);
        }
        job.expect(rows.count());
        let (of_heights, of_slopes) = matrix.split_at_mut(rows.heights.len() * width);
        let work = of_heights.par_chunks_exact_mut(width).zip(rows.heights);
        work.try_for_each(|(row, site)| {
            for (entry, other) in row.iter_mut().zip(columns.heights) {
                let chord = chord(site, other);
                *entry = self.of_heights(inner(chord, chord));
            }
            for (pair, other) in row[split..].chunks_exact_mut(2).zip(columns.slopes) {
                pair.copy_from_slice(&self.of_height_and_slopes(site, other));
            }
            job.advance(1)
        })?;
        let work = of_slopes.par_chunks_exact_mut(2 * width).zip(rows.slopes);
        work.try_for_each(|(both, site)| {
            let (first, second) = both.split_at_mut(width);
            for (index, other) in columns.heights.iter().enumerate() {
                [first[index], second[index]] = self.of_height_and_slopes(other, site);
            }
            for (index, other) in columns.slopes.iter().enumerate() {
                let (at, [upper, lower]) = (split + 2 * index, self.of_slopes(site, other));
                first[at..at + 2].copy_from_slice(&upper);
                second[at..at + 2].copy_from_slice(&lower);
            }
            job.advance(2)
        })?;
        Ok(matrix)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slopes_are_the_derivatives_of_heights() {
        let site = |x: f64, y: f64| [[x, y, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
        let step = 1e-4;
        for decay in [0.4, 1.0, 2.5] {
            let model = SlopeCovariance {
                variance: 2.0,
                length: 1.5,
                decay,
                tilt: 0.3,
            };
            let height = |x: f64| model.of_heights(x * x + 0.49);
            let mixed = |y: f64| model.of_height_and_slopes(&site(0.0, y), &site(1.0, 0.7))[0];
            assert!(
                (mixed(0.0) - (height(1.0 + step) - height(1.0 - step)) / (2.0 * step)).abs()
                    < 1e-7
            );
            let slopes = model.of_slopes(&site(0.0, 0.0), &site(1.0, 0.7));
            assert!((slopes[1][0] - (mixed(step) - mixed(-step)) / (2.0 * step)).abs() < 1e-7);
        }
    }
}
