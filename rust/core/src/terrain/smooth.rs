//! A low-pass filter of finite support: three running means in each direction.

use rayon::prelude::*;

use super::frame::radii;
use crate::{Job, Lattice, Result, ensure};

const PASSES: usize = 3;

/// Columns are filtered this many at a time, which fills a cache line.
const STRIP: usize = 8;

/// Replaces `line` by its sums over `width` nodes, which need not be a whole number.
fn running_sums(line: &mut [[f64; 2]], width: f64, before: &mut Vec<[f64; 2]>) {
    let half = 0.5 * (width.clamp(1.0, 2.0 * line.len() as f64) - 1.0);
    let (whole, part) = (half as usize, half.fract());
    // `before[whole + 1 + k]` sums the nodes before k, for k on the line or beyond it.
    before.clear();
    before.resize(whole + 2, [0.0; 2]);
    let mut sum = [0.0; 2];
    before.extend(line.iter().map(|node| {
        sum = [sum[0] + node[0], sum[1] + node[1]];
        sum
    }));
    before.resize(line.len() + 2 * whole + 3, sum);
    let ends = before.windows(2).zip(before[2 * whole + 2..].windows(2));
    for (node, (low, high)) in line.iter_mut().zip(ends) {
        for k in 0..2 {
            node[k] = (1.0 - part) * (high[0][k] - low[1][k]) + part * (high[1][k] - low[0][k]);
        }
    }
}

/// Filters `values`, of which those that are not finite have no weight.
fn filter(values: &mut [f64], width: f64, [line, before]: &mut [Vec<[f64; 2]>; 2]) {
    let weighted = |&value: &f64| {
        if value.is_finite() {
            [value, 1.0]
        } else {
            [0.0; 2]
        }
    };
    // The sums spread beyond the ends as they do into a hole.
    let margin = (width.min(values.len() as f64) as usize) + 1;
    line.clear();
    line.resize(margin, [0.0; 2]);
    line.extend(values.iter().map(weighted));
    line.resize(values.len() + 2 * margin, [0.0; 2]);
    for _ in 0..PASSES {
        running_sums(line, width, before);
    }
    let least = 1e-3 * width.clamp(1.0, values.len() as f64).powi(PASSES as i32);
    for (value, &[sum, weight]) in values.iter_mut().zip(&line[margin..]) {
        *value = if weight > least {
            sum / weight
        } else {
            f64::NAN
        };
    }
}

/// `values` after three running means of `width` metres in each direction.
///
/// Holes and what lies beyond the lattice have no weight; far inside a hole the result is NaN.
pub fn smooth(lattice: &Lattice, values: &[f64], width: f64, job: &Job) -> Result<Vec<f64>> {
    lattice.check(values.len())?;
    ensure!(width > 0.0, "the width of a filter must be positive");
    let (rows, columns) = (lattice.rows, lattice.columns);
    job.expect(rows + columns);
    let mut smoothed = values.to_vec();
    let lines = smoothed.par_chunks_mut(columns).enumerate();
    lines.try_for_each_init(Default::default, |scratch, (row, values)| {
        let (sine, cosine) = lattice.latitude(row).sin_cos();
        let step = radii(sine).1 * cosine.abs() * lattice.longitude_step;
        filter(values, width / step, scratch);
        job.advance(1)
    })?;

    // One width serves all latitudes, so that it does not depend on the window.
    let width = width / (radii(0.5_f64.sqrt()).0 * lattice.latitude_step);
    for first in (0..columns).step_by(64 * STRIP) {
        let count = (columns - first).min(64 * STRIP);
        let mut turned = vec![0.0; count * rows];
        let strips = turned.par_chunks_mut(STRIP * rows).enumerate();
        strips.try_for_each_init(Default::default, |scratch, (strip, turned)| {
            let taken = turned.len() / rows;
            for (row, values) in smoothed.chunks_exact(columns).enumerate() {
                for (k, &value) in values[first + strip * STRIP..][..taken].iter().enumerate() {
                    turned[k * rows + row] = value;
                }
            }
            for values in turned.chunks_exact_mut(rows) {
                filter(values, width, scratch);
            }
            job.advance(taken)
        })?;
        let lines = smoothed.par_chunks_mut(columns).enumerate();
        lines.for_each(|(row, values)| {
            for (k, value) in values[first..][..count].iter_mut().enumerate() {
                *value = turned[k * rows + row];
            }
        });
    }
    Ok(smoothed)
}
