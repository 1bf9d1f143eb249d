//! Gravity corrections and rigorous heights along levelling lines (Nassar 1977, chapters 4, 6).

use std::collections::HashMap;

use rayon::prelude::*;

use super::section::{Correlated, FOLLOWED, Mark, Weights, add_weights, or, section};
use super::systems::{Conventions, FREE_AIR_GRADIENT, Formula, MeanGravity, System};
use crate::{Job, Result, ensure};

/// The number of results for each mark; see [`correct`].
pub const RESULTS: usize = 26;

/// Whole lines are shared out among the threads in batches of at least this many marks.
const BATCH: usize = 1 << 14;

/// The bench marks of all lines, in the order in which they were levelled.
#[derive(Debug, Clone, Copy)]
pub struct Marks<'a> {
    /// Latitude.
    pub latitude: &'a [f64],
    /// Longitude.
    pub longitude: &'a [f64],
    /// The existing height, or the first height of the line plus the levelled differences.
    pub height: &'a [f64],
    /// The error of `height` that is the mark's own; NaN if it has none.
    pub sigma_height: &'a [f64],
    /// The free-air anomaly by eq. 4-6.
    pub anomaly: &'a [f64],
    /// The error of the anomaly that does not come from `height`.
    pub sigma_anomaly: &'a [f64],
    /// The derivative of the anomaly by `height`, which depends on what was observed.
    pub coupling: &'a [f64],
    /// The distance along the line over which the error of a predicted anomaly decays by 1/e;
    /// zero for an observed one.
    pub correlation_length: &'a [f64],
    /// The length of the section that ends here; NaN to take it from the coordinates.
    pub length: &'a [f64],
    /// The error of that section's height difference; NaN to take it from the length.
    pub sigma_difference: &'a [f64],
    /// A small number shared by the visits of one line to one mark; negative for a single visit.
    pub revisit: &'a [i64],
}

/// How the lines are treated.
#[derive(Debug, Clone, Copy)]
pub struct Settings {
    /// The definitions of the height systems.
    pub conventions: Conventions,
    /// The normal gravity behind the existing heights.
    pub legacy: Formula,
    /// The system of the height of each line's first mark.
    pub datum: System,
    /// The variance of levelling per metre of route.
    pub variance_rate: f64,
    /// Whether heights are sums of raw differences, without the correction from normal gravity.
    pub raw: bool,
    /// Whether to use eqs. 4-41, 4-43 and 4-44.
    pub approximate: bool,
    /// Whether to add the sections' variances as if they shared no marks (eq. 6-16).
    pub uncorrelated: bool,
}

/// Walks along one line, and hands each mark's results to `store`.
fn walk(
    marks: &Marks,
    settings: &Settings,
    rows: std::ops::Range<usize>,
    mut store: impl FnMut(usize, [f64; RESULTS]) -> Result<()>,
) -> Result<()> {
    let conventions = &settings.conventions;
    let mean = |system, mark: &Mark| MeanGravity::new(system, conventions, mark.sine, mark.gravity);
    let mut last = Mark::new(marks, settings, rows.start);
    let mut number = mean(settings.datum, &last).number(last.height);
    let mut legacy_number = MeanGravity::free_air(last.legacy).number(last.height);
    let (mut distance, mut levelling_variance) = (0.0, 0.0);
    let (mut sums, mut independent, mut variance) = ([0.0; 3], [0.0; 3], [0.0; FOLLOWED]);
    let (mut revisited, mut correlated) = (HashMap::new(), Correlated::default());

    // The first mark's gravity enters whichever of the two heights is not the one given there.
    let (mut weights, mut start) = (Weights::default(), Weights::default());
    let lever = last.height / conventions.reference_gravity;
    match settings.datum {
        System::Helmert => start[4][1] = lever,
        _ => start[3][1] = -lever,
    }
    add_weights(&mut variance, &mut weights, &start, &last);
    let first_variance = last.variance[0];

    for row in rows.clone() {
        let (mut corrections, mut variances) = ([0.0; 3], [0.0; 3]);
        if row > rows.start {
            let mark = Mark::new(marks, settings, row);
            let length = or(marks.length[row], || mark.distance(&last));
            distance += length;
            levelling_variance += or(marks.sigma_difference[row].powi(2), || {
                settings.variance_rate * length
            });

            let (values, [behind, ahead]) = section(&last, &mark, settings);
            corrections = values;
            add_weights(&mut variance, &mut weights, &behind, &last);
            if marks.revisit[row - 1] >= 0 {
                revisited.insert(marks.revisit[row - 1], weights);
            }
            let earlier = (marks.revisit[row] >= 0).then(|| revisited.get(&marks.revisit[row]));
            weights = earlier.flatten().copied().unwrap_or_default();
            add_weights(&mut variance, &mut weights, &ahead, &mark);
            let reach = marks.correlation_length[row].min(marks.correlation_length[row - 1]);
            let correlation = if reach > 0.0 && !settings.uncorrelated {
                (-length / reach).exp()
            } else {
                0.0
            };
            let ends = [row - 1, row].map(|end| ahead[2][1] * marks.sigma_anomaly[end]);
            let between = correlated.add(ends, correlation);
            for k in 0..3 {
                let part = |w: &Weights, m: &Mark| {
                    w[k][0].powi(2) * m.variance[0] + w[k][1].powi(2) * m.variance[1]
                };
                variances[k] = part(&behind, &last) + part(&ahead, &mark) + between;
                independent[k] += variances[k];
                sums[k] += corrections[k];
            }

            // Existing heights hold the orthometric correction (eq. 3-27), which is taken out.
            let height = 0.5 * (last.height + mark.height);
            let legacy = 0.5 * (last.legacy + mark.legacy) - FREE_AIR_GRADIENT * height;
            let applied = if settings.raw {
                0.0
            } else {
                height * (last.legacy - mark.legacy) / legacy
            };
            let levelled = mark.height - last.height - applied;
            number += 0.5 * (last.gravity + mark.gravity) * levelled;
            legacy_number += legacy * levelled;
            last = mark;
        }

        let own = or(marks.sigma_height[row].powi(2), || {
            first_variance + levelling_variance
        });
        let variance = variance.map(|variance| variance + correlated.total);
        let root = |variance: f64| variance.max(0.0).sqrt();
        let [s0, s1, s2] = variances.map(root);
        let [t0, t1, t2] = if settings.uncorrelated {
            independent
        } else {
            [variance[0], variance[1], variance[2]]
        }
        .map(root);
        let (sigma_helmert, sigma) = (root(own + variance[3]), root(own + variance[4]));
        let [helmert, vignal, normal] = [System::Helmert, System::Vignal, System::Normal]
            .map(|system| mean(system, &last).height(number));
        let per_gravity = 1.0 / conventions.reference_gravity;
        #[rustfmt::skip]
        store(row, [
            distance, levelling_variance.sqrt(),
            sums[0], sums[1], sums[2], t0, t1, t2,
            corrections[0], corrections[1], corrections[2], s0, s1, s2,
            number, helmert, vignal, normal, number * per_gravity,
            sigma * last.gravity, sigma_helmert, sigma, sigma, sigma * last.gravity * per_gravity,
            MeanGravity::free_air(last.legacy).height(legacy_number), legacy_number * per_gravity,
        ])?;
    }
    Ok(())
}

/// Fills `results` with [`RESULTS`] rows of one value for each mark. Lines begin at `starts`.
///
/// The rows are: distance and standard error of levelling from the line's first mark; the
/// accumulated Helmert, Vignal and dynamic corrections, then their sigmas; the same six for the
/// section that ends at the mark; the geopotential number and the Helmert, Vignal, normal and
/// dynamic heights, then their sigmas; the orthometric and dynamic heights from normal gravity.
pub fn correct(
    marks: &Marks,
    starts: &[usize],
    settings: &Settings,
    results: &mut [f64],
    job: &Job,
) -> Result<()> {
    let count = marks.latitude.len();
    let others = [
        marks.longitude,
        marks.height,
        marks.sigma_height,
        marks.anomaly,
        marks.sigma_anomaly,
        marks.coupling,
        marks.correlation_length,
        marks.length,
        marks.sigma_difference,
    ];
    ensure!(
        others.iter().all(|column| column.len() == count)
            && marks.revisit.len() == count
            && results.len() == RESULTS * count,
        "the marks' columns differ in length"
    );
    let bounds = [starts, &[count]].concat();
    ensure!(
        count > 0 && bounds[0] == 0 && bounds.is_sorted_by(|a, b| a < b),
        "lines must begin at the first mark and follow each other"
    );
    job.expect(count);

    let mut rest: Vec<&mut [f64]> = results.chunks_exact_mut(count).collect();
    let (mut batches, mut first) = (Vec::new(), 0);
    for (line, &end) in bounds.iter().enumerate() {
        let size = end - bounds[first];
        if size >= BATCH || end == count {
            let parts: Vec<_> = rest
                .iter_mut()
                .filter_map(|row| row.split_off_mut(..size))
                .collect();
            batches.push((&bounds[first..=line], parts));
            first = line;
        }
    }
    batches.into_par_iter().try_for_each(|(bounds, mut parts)| {
        bounds.windows(2).try_for_each(|line| {
            walk(marks, settings, line[0]..line[1], |row, values| {
                for (part, value) in parts.iter_mut().zip(values) {
                    part[row - bounds[0]] = value;
                }
                if row % BATCH == BATCH - 1 {
                    job.advance(BATCH)
                } else {
                    Ok(())
                }
            })
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_of_a_level_loop_cancels_where_it_closes() {
        let formula = Formula([9.8, 0.0, 0.0, 0.0, 0.0, 0.0]);
        let settings = Settings {
            conventions: Conventions {
                normal_gravity: formula,
                reference_gravity: 9.8,
                plate_gradient: 0.1119e-5,
            },
            legacy: formula,
            datum: System::Helmert,
            variance_rate: 1e-9,
            raw: false,
            approximate: false,
            uncorrelated: false,
        };
        let marks = Marks {
            latitude: &[0.0, 1e-4, 1e-4, 0.0],
            longitude: &[0.0, 0.0, 1e-4, 0.0],
            height: &[980.0; 4],
            sigma_height: &[f64::NAN; 4],
            anomaly: &[0.0, 1e-5, 3e-5, 0.0],
            sigma_anomaly: &[1e-5; 4],
            coupling: &[0.0; 4],
            correlation_length: &[0.0; 4],
            length: &[f64::NAN; 4],
            sigma_difference: &[f64::NAN; 4],
            revisit: &[0, -1, -1, 0],
        };
        let mut results = vec![0.0; 4 * RESULTS];
        correct(&marks, &[0], &settings, &mut results, &Job::default()).unwrap();
        let (helmert, sigma) = (&results[8..12], &results[20..24]);
        assert!((helmert[2] + 0.003).abs() < 1e-12 && helmert[3].abs() < 1e-12);
        assert!((sigma[2] - 0.001 * 2f64.sqrt()).abs() < 1e-12 && sigma[3] < 1e-9);
    }
}
