//! Least-squares prediction from a few neighbours, of a signal whose mean is zero.

use rayon::prelude::*;

use crate::neighbours::NONE;
use crate::sphere::chord_squared;
use crate::{Error, Job, Result, ensure};

/// The shapes of covariance function, from rough to smooth, in `x` = distance over length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// `exp(-x)`.
    Exponential,
    /// `(1 + x) exp(-x)`.
    Markov,
    /// `(1 + x²)^(-3/2)`.
    Poisson,
    /// `exp(-x²)`.
    Gauss,
}

impl Shape {
    /// The shape of this name.
    pub fn named(name: &str) -> Result<Self> {
        match name {
            "exponential" => Ok(Self::Exponential),
            "markov" => Ok(Self::Markov),
            "poisson" => Ok(Self::Poisson),
            "gauss" => Ok(Self::Gauss),
            _ => Err(Error::Invalid(format!(
                "unknown covariance function '{name}'"
            ))),
        }
    }

    /// The correlation at `x`, given its square.
    #[inline(always)]
    pub fn correlation(self, squared: f64) -> f64 {
        match self {
            Self::Exponential => (-squared.sqrt()).exp(),
            Self::Markov => (1.0 + squared.sqrt()) * (-squared.sqrt()).exp(),
            Self::Poisson => 1.0 / ((1.0 + squared) * (1.0 + squared).sqrt()),
            Self::Gauss => (-squared).exp(),
        }
    }
}

/// Observations of a signal of unit variance.
#[derive(Debug, Clone, Copy)]
pub struct Collocation<'a> {
    /// Where they are.
    pub points: &'a [[f64; 3]],
    /// What they are.
    pub values: &'a [f64],
    /// The variance of each one's error.
    pub noise: &'a [f64],
    /// The signal's covariance function.
    pub shape: Shape,
    /// Its length, as a chord.
    pub length: f64,
}

/// What [`Collocation::predict`] gives.
#[derive(Debug, Default)]
pub struct Prediction {
    /// For each target: its value, the variance of its error, the part of that due to noise, and
    /// the squared norm of its neighbours' values after whitening.
    pub targets: Vec<f64>,
    /// For each neighbour of each group, its weight and its squared weight, each summed over the
    /// group's targets.
    pub weights: Vec<f64>,
}

/// Keeps the matrix of repeated, error-free points positive definite.
const LEAST_NOISE: f64 = 1e-9;

impl Collocation<'_> {
    /// Predicts at `targets`. They come in equal groups, each with its row of `count` neighbours.
    pub fn predict(
        &self,
        targets: &[[f64; 3]],
        neighbours: &[u32],
        count: usize,
        job: &Job,
    ) -> Result<Prediction> {
        const GROUPS: usize = 64;
        let points = self.points.len();
        ensure!(
            self.values.len() == points && self.noise.len() == points && self.length > 0.0,
            "collocation needs a positive length, and a value and a variance for each point"
        );
        ensure!(
            neighbours
                .iter()
                .all(|&i| i == NONE || (i as usize) < points),
            "a neighbour is not among the points"
        );
        if targets.is_empty() {
            return Ok(Prediction::default());
        }
        let groups = neighbours.len() / count.max(1);
        ensure!(
            groups > 0
                && groups * count == neighbours.len()
                && targets.len().is_multiple_of(groups),
            "the targets do not divide into one group for each row of neighbours"
        );
        let size = targets.len() / groups;
        job.expect(groups);
        let (mut results, mut weights) = (
            vec![0.0; 4 * targets.len()],
            vec![0.0; 2 * neighbours.len()],
        );
        let tasks = results
            .par_chunks_mut(4 * size * GROUPS)
            .zip(weights.par_chunks_mut(2 * count * GROUPS));
        tasks
            .enumerate()
            .try_for_each(|(task, (results, weights))| {
                let mut factor = Factor::default();
                let groups = results
                    .chunks_exact_mut(4 * size)
                    .zip(weights.chunks_exact_mut(2 * count));
                for (group, (results, weights)) in (task * GROUPS..).zip(groups) {
                    factor.set(self, &neighbours[group * count..][..count]);
                    for (target, result) in targets[group * size..]
                        .iter()
                        .zip(results.chunks_exact_mut(4))
                    {
                        result.copy_from_slice(&factor.predict(self, target, weights));
                    }
                }
                job.advance(weights.len() / (2 * count))
            })?;
        Ok(Prediction {
            targets: results,
            weights,
        })
    }

    #[inline(always)]
    fn between(&self, a: &[f64; 3], b: &[f64; 3]) -> f64 {
        self.shape
            .correlation(chord_squared(a, b) * (1.0 / (self.length * self.length)))
    }
}

/// The Cholesky factor of some neighbours' covariance matrix.
#[derive(Default)]
struct Factor {
    points: Vec<[f64; 3]>,
    noise: Vec<f64>,
    /// The factor column by column, with the reciprocals on its diagonal.
    columns: Vec<f64>,
    whitened: Vec<f64>,
    vector: Vec<f64>,
}

impl Factor {
    fn set(&mut self, data: &Collocation, neighbours: &[u32]) {
        self.points.clear();
        self.noise.clear();
        self.whitened.clear();
        for i in neighbours
            .iter()
            .take_while(|&&i| i != NONE)
            .map(|&i| i as usize)
        {
            self.points.push(data.points[i]);
            self.noise.push(data.noise[i]);
            self.whitened.push(data.values[i]);
        }
        let n = self.points.len();
        self.columns.resize(n * n, 0.0);
        for j in 0..n {
            let (done, rest) = self.columns.split_at_mut(j * n);
            let column = &mut rest[j..n];
            for (entry, point) in column.iter_mut().zip(&self.points[j..]) {
                *entry = data.between(point, &self.points[j]);
            }
            column[0] += self.noise[j].max(LEAST_NOISE);
            for earlier in done.chunks_exact(n) {
                subtract(column, earlier[j], &earlier[j..]);
            }
            let inverse = 1.0 / column[0].max(0.5 * LEAST_NOISE).sqrt();
            column.iter_mut().for_each(|entry| *entry *= inverse);
            column[0] = inverse;
        }
        whiten(&self.columns, &mut self.whitened);
    }

    fn predict(&mut self, data: &Collocation, target: &[f64; 3], weights: &mut [f64]) -> [f64; 4] {
        let vector = &mut self.vector;
        vector.clear();
        vector.extend(self.points.iter().map(|point| data.between(point, target)));
        whiten(&self.columns, vector);
        let (value, explained) = (dot(vector, &self.whitened), dot(vector, vector));
        let (n, mut noise) = (vector.len(), 0.0);
        for j in (0..n).rev() {
            let column = &self.columns[j * n + j..(j + 1) * n];
            vector[j] = (vector[j] - dot(&column[1..], &vector[j + 1..])) * column[0];
            weights[2 * j] += vector[j];
            weights[2 * j + 1] += vector[j] * vector[j];
            noise += vector[j] * vector[j] * self.noise[j];
        }
        [
            value,
            (1.0 - explained).max(noise),
            noise,
            dot(&self.whitened, &self.whitened),
        ]
    }
}

fn whiten(columns: &[f64], vector: &mut [f64]) {
    let n = vector.len();
    for j in 0..n {
        let column = &columns[j * n + j..(j + 1) * n];
        vector[j] *= column[0];
        let solved = vector[j];
        subtract(&mut vector[j + 1..], solved, &column[1..]);
    }
}

#[inline(always)]
fn subtract(from: &mut [f64], factor: f64, vector: &[f64]) {
    from.iter_mut()
        .zip(vector)
        .for_each(|(x, y)| *x -= factor * y);
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_noisy_observations_of_one_place_are_averaged_and_shrunk() {
        let place = [1.0, 0.0, 0.0];
        let data = Collocation {
            points: &[place; 2],
            values: &[1.0, 2.0],
            noise: &[1.0; 2],
            shape: Shape::Markov,
            length: 0.01,
        };
        let found = data
            .predict(&[place], &[0, 1, NONE], 3, &Job::default())
            .unwrap();
        for (found, expected) in found.targets.iter().zip([1.0, 1.0 / 3.0, 2.0 / 9.0, 2.0]) {
            assert!((found - expected).abs() < 1e-14);
        }
    }
}
