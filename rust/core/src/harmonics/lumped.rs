//! The Fourier coefficients in longitude of a series, on circles of latitude.

use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::order::{Lanes, Order, Roots, SCALE_BITS, SMALL};
use super::{Circles, Series};
use crate::{Job, Result, simd};

/// The circles that share one preparation of the recursion's coefficients.
pub const PASS: usize = 512;
/// The circles that the widest path sums at once.
const GROUP: usize = 32;
/// The orders of one task.
const ORDERS: usize = 8;

/// For each order a row of cosine and a row of sine coefficients, each by circle and then field.
#[derive(Debug, Default)]
pub struct Lumped {
    pub values: Vec<f64>,
    pub circles: usize,
    /// The length of a row, with its padding.
    pub width: usize,
}

impl Lumped {
    pub fn order(&self, order: usize) -> [&[f64]; 2] {
        [0, 1].map(|part| &self.values[(2 * order + part) * self.width..][..self.width])
    }

    pub fn fill(&mut self, series: &Series, circles: Circles, job: &Job) -> Result<()> {
        self.circles = circles.ratio.len();
        let padded = self.circles.next_multiple_of(GROUP);
        self.width = padded * series.fields();
        let size = 2 * series.weights.len() * self.width;
        if self.values.len() < size {
            self.values = vec![0.0; size];
        }
        self.values.truncate(size);
        let geometry = &Geometry::new(circles, padded);
        let roots = &Roots::new(series.weights.len());
        let tasks = self.values.par_chunks_mut(2 * ORDERS * self.width);
        tasks
            .with_max_len(1)
            .enumerate()
            .try_for_each(|(task, out)| {
                let steps = out.len() / (2 * self.width) * self.circles;
                simd::dispatch(Task {
                    series,
                    geometry,
                    roots,
                    first: task * ORDERS,
                    out,
                });
                job.advance(steps)
            })
    }
}

struct Geometry {
    sin: Vec<f64>,
    cos: Vec<f64>,
    ratio: Vec<f64>,
    /// `log2 |q cos φ|`.
    exponent: Vec<f64>,
}

impl Geometry {
    fn new(circles: Circles, padded: usize) -> Self {
        let pad = |values: &[f64]| -> Vec<f64> {
            (0..padded)
                .map(|i| values[i.min(values.len() - 1)])
                .collect()
        };
        let (sin, cos): (Vec<f64>, Vec<f64>) =
            pad(circles.latitude).iter().map(|x| x.sin_cos()).unzip();
        let ratio = pad(circles.ratio);
        let exponent = cos.iter().zip(&ratio).map(|(u, q)| (u * q).abs().log2());
        Self {
            exponent: exponent.collect(),
            sin,
            cos,
            ratio,
        }
    }

    /// `q² (q cos φ)^(m - 1)` as a mantissa and a count of scalings.
    fn power(&self, circle: usize, order: usize) -> (f64, f64) {
        let bits = (order - 1) as f64 * self.exponent[circle];
        let scalings = (-bits / SCALE_BITS).round().max(0.0);
        let odd = self.cos[circle] < 0.0 && order.is_multiple_of(2);
        let size = self.ratio[circle].powi(2) * (bits + scalings * SCALE_BITS).exp2();
        (if odd { -size } else { size }, scalings)
    }
}

struct Task<'a> {
    series: &'a Series<'a>,
    geometry: &'a Geometry,
    roots: &'a Roots,
    first: usize,
    out: &'a mut [f64],
}

impl WithSimd for Task<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // As many vectors at once as hide the recursion's latency and still fit the registers.
        match (self.series.gradient, S::REGISTER_COUNT >= 32) {
            (true, true) => self.run::<S, 6, 2>(simd),
            (true, false) => self.run::<S, 6, 1>(simd),
            (false, true) => self.run::<S, 2, 4>(simd),
            (false, false) => self.run::<S, 2, 2>(simd),
        }
    }
}

impl Task<'_> {
    #[inline(always)]
    fn run<S: Simd, const SUMS: usize, const VECTORS: usize>(self, simd: S) {
        let Geometry {
            sin, cos, ratio, ..
        } = self.geometry;
        let (circles, fields) = (ratio.len(), self.series.fields());
        let group = VECTORS * S::F64_LANES;
        let degree = (self.series.weights.len() - 1) as f64;
        let (mut start, mut scalings): (Vec<f64>, Vec<f64>) = (0..circles)
            .map(|circle| self.geometry.power(circle, self.first.max(1)))
            .unzip();
        let unscaled = vec![0.0; circles];
        let mut order = Order::<SUMS>::default();
        for (m, out) in (self.first..).zip(self.out.chunks_exact_mut(2 * circles * fields)) {
            order.prepare(self.series, self.roots, m, false);
            let (a, b) = out.split_at_mut(circles * fields);
            for first in (0..circles).step_by(group) {
                let span = first..first + group;
                let (a, b) = (&mut a[first * fields..], &mut b[first * fields..]);
                // Past order n cos φ the functions die away: by this margin, to below 1e-15.
                let widest = cos[span.clone()].iter().fold(0.0, |x, u| u.abs().max(x));
                if m as f64 > degree * (widest + 0.02) + 100.0 {
                    a[..group * fields].fill(0.0);
                    b[..group * fields].fill(0.0);
                    continue;
                }
                let (start, scalings) = if m == 0 {
                    (ratio, &unscaled)
                } else {
                    (&start, &scalings)
                };
                let lanes = Lanes {
                    sin,
                    ratio,
                    start,
                    scalings,
                    first,
                };
                let sums = order.sum::<S, VECTORS>(simd, lanes);
                for (lane, circle) in span.enumerate() {
                    // The sums of orders above zero are over P / cos φ, which a pole does not break.
                    let factor = if m == 0 { 1.0 } else { cos[circle] };
                    for (part, out) in [&mut *a, &mut *b].into_iter().enumerate() {
                        let out = &mut out[lane * fields..][..fields];
                        let sum = |pair: usize| sums[2 * pair + part][lane];
                        out[0] = factor * sum(0);
                        if SUMS > 2 {
                            out[1] = factor * (sum(1) + sum(0));
                            out[2] = ratio[circle] * sum(2) - sin[circle] * sum(1);
                            out[3] = [1.0, -1.0][part] * m as f64 * sums[1 - part][lane];
                        }
                    }
                }
            }
            if m > 0 {
                for circle in 0..circles {
                    start[circle] *= ratio[circle] * cos[circle];
                    if start[circle].abs() < SMALL {
                        start[circle] /= SMALL * SMALL;
                        scalings[circle] += 1.0;
                    }
                }
            } else if SUMS > 2 {
                // The slope of a zonal function is a multiple of the function of order one.
                order.prepare(self.series, self.roots, 1, true);
                for first in (0..circles).step_by(group) {
                    let lanes = Lanes {
                        sin,
                        ratio,
                        start: &start,
                        scalings: &scalings,
                        first,
                    };
                    let sums = order.sum::<S, VECTORS>(simd, lanes);
                    for (lane, circle) in (first..first + group).enumerate() {
                        a[circle * fields + 2] = cos[circle] * sums[0][lane];
                    }
                }
            }
        }
    }
}
