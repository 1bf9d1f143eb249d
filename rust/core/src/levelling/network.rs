//! Least-squares adjustment of a network of observed differences.

use faer::sparse::Triplet;

use super::sparse_inverse::SparseInverse;
use crate::{Job, Result, ensure};

/// Observed differences between marks, which are numbered from zero.
#[derive(Debug, Clone, Copy)]
pub struct Observations<'a> {
    /// The mark at which each begins.
    pub from: &'a [usize],
    /// The mark at which each ends.
    pub to: &'a [usize],
    /// The value at the end less the value at the beginning.
    pub difference: &'a [f64],
    /// The standard deviation of the difference.
    pub sigma: &'a [f64],
}

/// What ties the network down.
#[derive(Debug, Clone, Copy)]
pub struct Datum<'a> {
    /// The known value of each mark; NaN for most.
    pub value: &'a [f64],
    /// The standard deviation of a known value; zero holds it fixed.
    pub sigma: &'a [f64],
    /// Whether the known values only set the mean of their marks in each connected part.
    pub free: bool,
}

/// The result, with variances for a variance factor of one. What no known mark reaches is NaN.
#[derive(Debug, Clone)]
pub struct Adjustment {
    /// Of each mark.
    pub value: Vec<f64>,
    /// Of each mark's value.
    pub variance: Vec<f64>,
    /// Each adjusted difference less the observed one.
    pub residual: Vec<f64>,
    /// The variance of each residual over that of its observation, from zero to one.
    pub redundancy: Vec<f64>,
    /// The weighted sum of squared residuals, with those of the known values.
    pub sum_of_squares: f64,
    /// Observations less unknowns.
    pub degrees_of_freedom: usize,
    /// The number of connected parts that have a known mark.
    pub parts: usize,
}

/// The connected parts, each with values that fit a spanning tree exactly.
struct Forest {
    parent: Vec<usize>,
    /// A mark's value less its parent's.
    offset: Vec<f64>,
}

impl Forest {
    fn new(marks: usize, observations: &Observations) -> Self {
        let mut forest = Self {
            parent: (0..marks).collect(),
            offset: vec![0.0; marks],
        };
        for (k, difference) in observations.difference.iter().enumerate() {
            let (a, above_a) = forest.root(observations.from[k]);
            let (b, above_b) = forest.root(observations.to[k]);
            let rise = above_a + difference - above_b;
            if a < b {
                (forest.parent[b], forest.offset[b]) = (a, rise);
            } else if b < a {
                (forest.parent[a], forest.offset[a]) = (b, -rise);
            }
        }
        forest
    }

    /// The root of a mark's part, and the mark's value above it. Halves the path on the way.
    fn root(&mut self, mut mark: usize) -> (usize, f64) {
        let mut above = 0.0;
        while self.parent[mark] != mark {
            let parent = self.parent[mark];
            self.offset[mark] += self.offset[parent];
            self.parent[mark] = self.parent[parent];
            above += self.offset[mark];
            mark = self.parent[mark];
        }
        (mark, above)
    }
}

fn check(observations: &Observations, datum: &Datum) -> Result<()> {
    let Observations {
        from,
        to,
        difference,
        sigma,
    } = *observations;
    let marks = datum.value.len();
    ensure!(
        [to.len(), difference.len(), sigma.len()] == [from.len(); 3] && datum.sigma.len() == marks,
        "the network's columns differ in length"
    );
    ensure!(
        from.iter()
            .zip(to)
            .all(|(a, b)| a != b && *a.max(b) < marks),
        "an observation must join two different marks of the network"
    );
    ensure!(
        difference.iter().all(|x| x.is_finite())
            && sigma.iter().all(|x| *x > 0.0 && x.powi(-2).is_normal()),
        "every observation needs a finite difference and a positive sigma"
    );
    Ok(())
}

/// Adjusts the network, and gives the variance of every mark and of every residual.
pub fn adjust(observations: &Observations, datum: &Datum, job: &Job) -> Result<Adjustment> {
    check(observations, datum)?;
    let marks = datum.value.len();
    let known: Vec<usize> = (0..marks)
        .filter(|&mark| datum.value[mark].is_finite())
        .collect();

    // Each part is named by its first known mark. Solving for small corrections to the tree's
    // values keeps the digits that long chains of sections would lose.
    let mut forest = Forest::new(marks, observations);
    let (mut anchors, mut members) = (vec![None; marks], vec![0.0; marks]);
    for &mark in &known {
        let (root, above) = forest.root(mark);
        let (anchor, _) = *anchors[root].get_or_insert((mark, datum.value[mark] - above));
        members[anchor] += 1.0;
    }
    let (mut value, mut part) = (vec![f64::NAN; marks], vec![0; marks]);
    let (mut unknown, mut size) = (vec![None; marks], 0);
    for mark in 0..marks {
        let (root, above) = forest.root(mark);
        let Some((anchor, base)) = anchors[root] else {
            continue;
        };
        let held = if datum.free {
            mark == anchor
        } else {
            datum.value[mark].is_finite() && datum.sigma[mark] == 0.0
        };
        (value[mark], part[mark]) = (
            if held {
                datum.value[mark]
            } else {
                base + above
            },
            anchor,
        );
        if !held {
            unknown[mark] = Some(size);
            size += 1;
        }
    }

    // The second right-hand side is each known mark's share in the mean of a free datum.
    let mut lower: Vec<_> = (0..size).map(|i| Triplet::new(i, i, 0.0)).collect();
    let mut sides = vec![0.0; size * (1 + usize::from(datum.free))];
    let mut weighted = Vec::new();
    for &mark in &known {
        match unknown[mark] {
            Some(i) if datum.free => sides[size + i] = 1.0 / members[part[mark]],
            Some(i) => {
                lower[i].val = datum.sigma[mark].powi(-2);
                sides[i] = lower[i].val * (datum.value[mark] - value[mark]);
                weighted.push(mark);
            }
            None => {}
        }
    }
    let ends = || {
        observations
            .from
            .iter()
            .copied()
            .zip(observations.to.iter().copied())
            .enumerate()
    };
    for (k, (from, to)) in ends() {
        let weight = observations.sigma[k].powi(-2);
        let misfit = observations.difference[k] - (value[to] - value[from]);
        for (end, sign) in [(unknown[from], -1.0), (unknown[to], 1.0)] {
            if let Some(i) = end {
                lower[i].val += weight;
                sides[i] += sign * weight * misfit;
            }
        }
        if let (Some(i), Some(j)) = (unknown[from], unknown[to]) {
            lower.push(Triplet::new(i.max(j), i.min(j), -weight));
        }
    }
    let inverse = (size > 0)
        .then(|| SparseInverse::solve(size, &lower, &mut sides, job))
        .transpose()?;
    let covariance = |a: usize, b: usize| match (&inverse, unknown[a], unknown[b]) {
        (Some(inverse), Some(i), Some(j)) => inverse.get(i, j),
        _ => 0.0,
    };

    let mut variance = vec![f64::NAN; marks];
    for mark in 0..marks {
        if value[mark].is_finite() {
            value[mark] += unknown[mark].map_or(0.0, |i| sides[i]);
            variance[mark] = covariance(mark, mark);
        }
    }
    let (residual, redundancy): (Vec<f64>, Vec<f64>) = ends()
        .map(|(k, (from, to))| {
            let adjusted = variance[from] + variance[to] - 2.0 * covariance(from, to);
            let redundancy = 1.0 - adjusted / observations.sigma[k].powi(2);
            (
                value[to] - value[from] - observations.difference[k],
                redundancy.clamp(0.0, 1.0),
            )
        })
        .unzip();
    let misfits = residual
        .iter()
        .zip(observations.sigma)
        .map(|(v, sigma)| v / sigma);
    let shifts = weighted
        .iter()
        .map(|&mark| (value[mark] - datum.value[mark]) / datum.sigma[mark]);
    let (used, sum_of_squares) = misfits
        .chain(shifts)
        .filter(|x| !x.is_nan())
        .fold((0, 0.0), |(count, sum), x| (count + 1, sum + x * x));

    if datum.free {
        // Baarda's S-transformation, from the anchor to the mean of the known marks.
        let with_mean = |mark: usize| unknown[mark].map_or(0.0, |i| sides[size + i]);
        let (mut shift, mut spread) = (vec![0.0; marks], vec![0.0; marks]);
        for &mark in &known {
            shift[part[mark]] += (value[mark] - datum.value[mark]) / members[part[mark]];
            spread[part[mark]] += with_mean(mark) / members[part[mark]];
        }
        for mark in 0..marks {
            value[mark] -= shift[part[mark]];
            variance[mark] = (variance[mark] + spread[part[mark]] - 2.0 * with_mean(mark))
                .clamp(0.0, f64::INFINITY);
        }
    }
    Ok(Adjustment {
        value,
        variance,
        residual,
        redundancy,
        sum_of_squares,
        degrees_of_freedom: usize::saturating_sub(used, size),
        parts: anchors.iter().flatten().count(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_shares_its_misclosure_and_has_the_variance_of_parallel_paths() {
        let n = 50;
        let from: Vec<usize> = (0..n).collect();
        let to: Vec<usize> = (0..n).map(|k| (k + 1) % n).collect();
        let observations = Observations {
            from: &from,
            to: &to,
            difference: &vec![0.1; n],
            sigma: &vec![1.0; n],
        };
        let mut value = vec![f64::NAN; n + 1];
        value[0] = 7.0;
        let datum = Datum {
            value: &value,
            sigma: &vec![0.0; n + 1],
            free: false,
        };
        let result = adjust(&observations, &datum, &Job::default()).unwrap();
        for k in 0..n {
            assert!((result.value[k] - 7.0).abs() < 1e-12);
            assert!((result.variance[k] - (k * (n - k)) as f64 / n as f64).abs() < 1e-10);
            assert!((result.redundancy[k] - 1.0 / n as f64).abs() < 1e-10);
        }
        assert!(result.value[n].is_nan());
        assert_eq!(result.degrees_of_freedom, 1);
    }
}
