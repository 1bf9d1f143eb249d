//! The weight of every node around a station, a vector of columns at a time.

use std::ops::Range;

use pulp::Simd;

use super::Kernel;
use super::near::{Patch, ROWS, Stencils};
use crate::simd::{MAX_LANES, load, reciprocal_root};
use crate::{Lattice, Result};

/// What all stations of one call share.
pub struct Weigher<'a> {
    pub kernel: &'a Kernel,
    pub lattice: Lattice,
    pub stencils: Stencils,
    /// Sine and cosine of half of each latitude and longitude, also a little beyond the lattice.
    half_latitudes: Vec<(f64, f64)>,
    half_longitudes: Vec<(f64, f64)>,
}

/// With `h = sin²(Δλ/2)`, a node of a row has `t = offset + spread h`. A slope's factors are
/// `north + bend h` and `east sin Δλ`; they hold the area.
#[derive(Clone, Copy)]
struct Row {
    offset: f32,
    spread: f32,
    area: f32,
    north: f32,
    bend: f32,
    east: f32,
}

/// The memory that one thread reuses from station to station.
#[derive(Default)]
pub struct Scratch {
    patch: Patch,
    rows: Vec<Row>,
    haversine: Vec<f32>,
    sine: Vec<f32>,
}

/// What is done with the weights of `RESULTS` results.
pub trait Sink<S: Simd, const RESULTS: usize> {
    /// Takes the weights from a node eastward. They may run `ROWS` rows and a vector of columns
    /// beyond the lattice.
    fn take(&mut self, simd: S, row: usize, column: usize, weights: [S::f32s; RESULTS]);
}

impl<'a> Weigher<'a> {
    /// For stations at these latitudes.
    pub fn new(kernel: &'a Kernel, lattice: &Lattice, latitude: &[f64]) -> Result<Self> {
        kernel.check(latitude)?;
        let mut weigher = Self {
            kernel,
            lattice: *lattice,
            stencils: Stencils::new(kernel, lattice, latitude),
            half_latitudes: (0..lattice.rows + ROWS)
                .map(|i| (0.5 * lattice.latitude(i)).sin_cos())
                .collect(),
            half_longitudes: Vec::new(),
        };
        weigher.set_columns(lattice.west, lattice.columns);
        Ok(weigher)
    }

    /// Gives the lattice other columns.
    pub fn set_columns(&mut self, west: f64, columns: usize) {
        (self.lattice.west, self.lattice.columns) = (west, columns);
        let halves = (0..columns + MAX_LANES).map(|j| (0.5 * self.lattice.longitude(j)).sin_cos());
        self.half_longitudes = halves.collect();
    }

    /// The rows and the columns on each side of a station beyond which nothing has weight.
    pub fn reach(&self, latitude: f64) -> [f64; 2] {
        let (radius, near) = (self.kernel.far_radius(), self.stencils.half());
        let across = (radius.sin() / latitude.cos()).asin();
        [
            (radius / self.lattice.latitude_step).max((near[0] + 3) as f64),
            (across / self.lattice.longitude_step).max((near[1] + 3) as f64),
        ]
    }

    /// The rows and the columns of the lattice that can have weight for a station.
    pub fn window(&self, latitude: f64, node: (f64, f64)) -> [Range<usize>; 2] {
        let reach = self.reach(latitude);
        let span = |centre: f64, reach: f64, count: usize| {
            let end = ((centre + reach + 1.0).floor() as usize).min(count);
            ((centre - reach).ceil() as usize).min(end)..end
        };
        [
            span(node.0, reach[0], self.lattice.rows),
            span(node.1, reach[1], self.lattice.columns),
        ]
    }

    /// Hands `sink` the weights around a station, which is at the fractional `node`.
    #[inline(always)]
    pub fn visit<S: Simd, const RESULTS: usize>(
        &self,
        simd: S,
        (latitude, node): (f64, (f64, f64)),
        scratch: &mut Scratch,
        sink: &mut impl Sink<S, RESULTS>,
    ) {
        let [rows, columns] = self.window(latitude, node);
        if rows.is_empty() || columns.is_empty() {
            return;
        }
        self.stencils
            .place(simd, latitude, node, &mut scratch.patch);
        self.measure(latitude, node.1, [&rows, &columns], scratch);
        let Scratch {
            patch,
            rows: terms,
            haversine,
            sine,
        } = &*scratch;
        let (far, limit) = (
            Far::new(simd, self.kernel),
            (0.5 * self.kernel.far_radius()).sin().powi(2) as f32,
        );
        for column in columns.clone().step_by(S::F32_LANES) {
            let (h, sine): (S::f32s, S::f32s) = (
                load(haversine, column - columns.start),
                load(sine, column - columns.start),
            );
            let (least, beside) = (
                simd.reduce_min_f32s(h),
                patch.meets(1, column, S::F32_LANES),
            );
            let counts = |&row: &usize| {
                let term = terms[row - rows.start];
                term.offset + term.spread * least < limit || beside && patch.meets(0, row, 1)
            };
            let (Some(first), Some(last)) = (rows.clone().find(counts), rows.clone().rfind(counts))
            else {
                continue;
            };
            for row in (first..last + 1).step_by(ROWS) {
                let terms = &terms[row - rows.start..][..ROWS];
                let near = beside && patch.meets(0, row, ROWS);
                let mut t = [h; ROWS];
                for (t, term) in t.iter_mut().zip(terms) {
                    *t = simd.mul_add_e_f32s(
                        simd.splat_f32s(term.spread),
                        h,
                        simd.splat_f32s(term.offset),
                    );
                }
                let values = far.values::<RESULTS>(simd, t, near);
                for (k, (value, term)) in values.into_iter().zip(terms).enumerate() {
                    let mut weights = [simd.mul_f32s(value, simd.splat_f32s(term.area)); RESULTS];
                    if let [north, east] = &mut weights[..] {
                        let factor = simd.mul_add_e_f32s(
                            simd.splat_f32s(term.bend),
                            h,
                            simd.splat_f32s(term.north),
                        );
                        *north = simd.mul_f32s(value, factor);
                        *east =
                            simd.mul_f32s(value, simd.mul_f32s(sine, simd.splat_f32s(term.east)));
                    }
                    if near {
                        for (result, weight) in weights.iter_mut().enumerate() {
                            *weight =
                                simd.add_f32s(*weight, patch.weights::<S>(result, row + k, column));
                        }
                    }
                    sink.take(simd, row + k, column, weights);
                }
            }
        }
    }

    /// Finds what depends on a node's row alone, and on its column alone.
    #[inline(always)]
    fn measure(
        &self,
        latitude: f64,
        column: f64,
        [rows, columns]: [&Range<usize>; 2],
        scratch: &mut Scratch,
    ) {
        let half_difference = |(sin, cos): (f64, f64), from: (f64, f64)| {
            (sin * from.1 - cos * from.0, cos * from.1 + sin * from.0)
        };
        let half = (0.5 * latitude).sin_cos();
        let (sin_here, cos_here) = (2.0 * half.0 * half.1, 1.0 - 2.0 * half.0 * half.0);
        let cell = self.lattice.latitude_step * self.lattice.longitude_step;
        scratch.rows.clear();
        scratch.rows.extend(
            self.half_latitudes[rows.start..rows.end + ROWS]
                .iter()
                .map(|&row| {
                    let ((sin, cos), cos_there) = (
                        half_difference(row, half),
                        (1.0 - 2.0 * row.0 * row.0).max(0.0),
                    );
                    let area = cell * cos_there;
                    Row {
                        offset: (sin * sin) as f32,
                        spread: (cos_here * cos_there) as f32,
                        area: area as f32,
                        north: (area * sin * cos) as f32,
                        bend: (area * sin_here * cos_there) as f32,
                        east: (area * 0.5 * cos_there) as f32,
                    }
                }),
        );
        let half = (0.5 * (self.lattice.west + column * self.lattice.longitude_step)).sin_cos();
        let halves = &self.half_longitudes[columns.start..columns.end + MAX_LANES];
        scratch.haversine.resize(halves.len(), 0.0);
        scratch.sine.resize(halves.len(), 0.0);
        for ((h, sine), &column) in scratch
            .haversine
            .iter_mut()
            .zip(&mut scratch.sine)
            .zip(halves)
        {
            let (sin, cos) = half_difference(column, half);
            (*h, *sine) = ((sin * sin) as f32, (2.0 * sin * cos) as f32);
        }
    }
}

/// The kernel's far part, with its constants in vectors.
struct Far<'a, S: Simd> {
    blocks: &'a [[f32; 4]],
    core: [S::f32s; 2],
    rim: S::f32s,
    steepness: S::f32s,
    /// The factor and the offset that take `s` to `x`.
    to_x: [S::f32s; 2],
}

impl<'a, S: Simd> Far<'a, S> {
    #[inline(always)]
    fn new(simd: S, kernel: &'a Kernel) -> Self {
        let (low, high) = (0.5 * kernel.core.sqrt(), kernel.rim);
        Self {
            blocks: &kernel.far,
            core: [
                simd.splat_f32s((-1.0 / kernel.core) as f32),
                simd.splat_f32s((0.25 * kernel.core) as f32),
            ],
            rim: simd.splat_f32s(high as f32),
            steepness: simd.splat_f32s((1.0 / kernel.ramp) as f32),
            to_x: [
                simd.splat_f32s((2.0 / (high - low)) as f32),
                simd.splat_f32s(((low + high) / (low - high)) as f32),
            ],
        }
    }

    /// The far part at each `t`. Unless they are `near`, all lie outside the core.
    #[inline(always)]
    fn values<const RESULTS: usize>(
        &self,
        simd: S,
        mut t: [S::f32s; ROWS],
        near: bool,
    ) -> [S::f32s; ROWS] {
        let (zero, one) = (simd.splat_f32s(0.0), simd.splat_f32s(1.0));
        let Some((highest, lower)) = self.blocks.split_last() else {
            return [zero; ROWS];
        };
        if near {
            for t in &mut t {
                let inside = simd.max_f32s(simd.mul_add_e_f32s(*t, self.core[0], one), zero);
                let squared = simd.mul_f32s(inside, inside);
                *t = simd.mul_add_e_f32s(simd.mul_f32s(squared, squared), self.core[1], *t);
            }
        }
        // Clenshaw's recurrence in y = T_4(x), of cubics in x.
        let [mut factor, mut x, mut y, mut now, mut before] = [[zero; ROWS]; 5];
        for k in 0..ROWS {
            let root = reciprocal_root(simd, t[k]);
            let s = simd.min_f32s(simd.mul_f32s(t[k], root), self.rim);
            let ramp = simd.min_f32s(
                simd.mul_f32s(simd.sub_f32s(self.rim, s), self.steepness),
                one,
            );
            factor[k] = simd.mul_f32s(ramp, root);
            if RESULTS == 2 {
                factor[k] = simd.mul_f32s(factor[k], simd.mul_f32s(root, root));
            }
            x[k] = simd.mul_add_e_f32s(s, self.to_x[0], self.to_x[1]);
            let centred = simd.mul_add_e_f32s(x[k], x[k], simd.splat_f32s(-0.5));
            y[k] = simd.mul_add_e_f32s(
                simd.mul_f32s(centred, centred),
                simd.splat_f32s(8.0),
                simd.splat_f32s(-1.0),
            );
            now[k] = cubic(simd, highest, x[k], simd.splat_f32s(highest[0]));
        }
        for (j, block) in lower.iter().enumerate().rev() {
            for k in 0..ROWS {
                let rest = cubic(
                    simd,
                    block,
                    x[k],
                    simd.sub_f32s(simd.splat_f32s(block[0]), before[k]),
                );
                let step = if j == 0 {
                    y[k]
                } else {
                    simd.add_f32s(y[k], y[k])
                };
                (before[k], now[k]) = (now[k], simd.mul_add_e_f32s(step, now[k], rest));
            }
        }
        for k in 0..ROWS {
            now[k] = simd.mul_f32s(now[k], factor[k]);
        }
        now
    }
}

/// The cubic with these coefficients, but with another constant.
#[inline(always)]
fn cubic<S: Simd>(simd: S, coefficients: &[f32; 4], x: S::f32s, constant: S::f32s) -> S::f32s {
    let line = simd.mul_add_e_f32s(
        simd.splat_f32s(coefficients[3]),
        x,
        simd.splat_f32s(coefficients[2]),
    );
    simd.mul_add_e_f32s(
        simd.mul_add_e_f32s(line, x, simd.splat_f32s(coefficients[1])),
        x,
        constant,
    )
}
