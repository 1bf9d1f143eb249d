//! The zones of the Stokes-Molodensky scheme for the plumb line's curvature (Hung 1986, ch. 4).
//!
//! Around each station lie rings, then square blocks, then cells bounded by meridians and
//! parallels. Each compartment has its own Molodensky term, from its mean height and anomaly.

mod anomalies;
mod heights;
mod template;

use std::f64::consts::TAU;

use rayon::prelude::*;

pub use anomalies::Anomaly;

use crate::surface::{Basis, Fallback, Functional, Point, SurfaceFitter};
use crate::{Job, Lattice, Result, ensure};
use anomalies::Anomalies;
use heights::Heights;
use template::{Compartment, EARTH_RADIUS};

/// The terms of the Bouguer surface (eq. 4.7), and what to fall back on with few points.
const TERMS: [(usize, usize); 9] = [
    (0, 0),
    (1, 0),
    (0, 1),
    (1, 1),
    (2, 0),
    (0, 2),
    (2, 1),
    (1, 2),
    (2, 2),
];
const FALLBACK: Fallback = Fallback {
    choices: &[(9, 15), (4, 6), (3, 4), (1, 1)],
    max_inflation: 100.0,
};

/// The standard deviation of a cell's mean anomaly where it has fewer than two points.
const SIGMA_OF_CELL: f64 = 10e-5;

/// The sizes of the compartments.
#[derive(Debug, Clone, Copy)]
pub struct Scheme<'a> {
    /// The inner radius of each ring. The last ends where the rings have the area of a block.
    pub rings: &'a [f64],
    /// The side of a block.
    pub block: f64,
    /// The side of a cell, as an angle. The blocks take the place of the middle cell.
    pub cell: f64,
    /// The number of cells to each side of the middle one.
    pub cells: usize,
    /// The attraction of a plate, per thickness.
    pub plate: f64,
}

/// A number and its variance.
type Estimate = [f64; 2];

/// What [`Scheme::evaluate`] gives for a station: the innermost zone's part of the curvature to
/// the north and to the east, times gravity; the inner zone's; and the Bouguer anomaly at the
/// station. Each is followed by its variance.
pub type Parts = [f64; 10];

struct Worker<'a> {
    scheme: &'a Scheme<'a>,
    heights: &'a Heights<'a>,
    anomalies: &'a Anomalies,
    basis: &'a Basis,
    fitter: SurfaceFitter<'a>,
    points: Vec<Point>,
    cells: Vec<[f64; 3]>,
}

impl Scheme<'_> {
    /// The parts at `stations`, which are latitude, longitude and height. They are NaN at a
    /// station that has no anomaly among its blocks, or whose cells reach a pole.
    pub fn evaluate(
        &self,
        lattice: &Lattice,
        heights: &[f64],
        anomalies: Vec<Anomaly>,
        stations: &[[f64; 3]],
        job: &Job,
    ) -> Result<Vec<Parts>> {
        let blocks = self.cell * EARTH_RADIUS / self.block;
        ensure!(
            self.block > 0.0 && (1.0..=1000.0).contains(&blocks) && self.cells <= 500,
            "a cell must be from 1 to 1,000 blocks long, and the zone at most 1,001 cells"
        );
        let rings = template::rings(self.rings, self.block)?;
        let nearest = template::nearest_blocks(self.block);
        let heights = Heights::new(lattice, heights)?;
        let anomalies = Anomalies::new(anomalies, self.cell)?;
        let basis = Basis::new(TERMS.to_vec())?;
        let worker = || Worker {
            scheme: self,
            heights: &heights,
            anomalies: &anomalies,
            basis: &basis,
            fitter: SurfaceFitter::new(&basis),
            points: Vec::new(),
            cells: Vec::new(),
        };
        job.expect(stations.len());
        let mut results = vec![[f64::NAN; 10]; stations.len()];
        (results.par_iter_mut().zip(stations)).try_for_each_init(
            worker,
            |worker, (result, &station)| {
                let reach = (self.cells as f64 + 0.5) * self.cell;
                if station[0].abs() + reach < 89_f64.to_radians()
                    && (station[1] + station[2]).is_finite()
                    && let Some((innermost, own)) = worker.innermost(station, &rings, &nearest)
                {
                    result[..4].copy_from_slice(&innermost);
                    result[4..8].copy_from_slice(&worker.inner(station, own[0]));
                    result[8..].copy_from_slice(&own);
                }
                job.advance(1)
            },
        )?;
        Ok(results)
    }

    /// Adds a compartment to the sums to the north and east (eqs. 4.14, 4.21, 4.31 and 4.56).
    fn add(
        &self,
        sums: &mut [f64; 4],
        compartment: &Compartment,
        station_height: f64,
        [height, height_variance]: Estimate,
        [bouguer, bouguer_variance]: Estimate,
    ) {
        let free_air = bouguer + self.plate * height;
        let free_air_variance = bouguer_variance + self.plate.powi(2) * height_variance;
        let rise = height - station_height;
        let variance = free_air.powi(2) * height_variance + rise.powi(2) * free_air_variance;
        for (sums, weight) in sums.chunks_exact_mut(2).zip(compartment.weights) {
            let weight = weight * compartment.nearness / (TAU * TAU);
            sums[0] += weight * rise * free_air;
            sums[1] += weight * weight * variance;
        }
    }
}

impl Worker<'_> {
    /// The sums over rings and blocks, and the Bouguer anomaly at the station.
    fn innermost(
        &mut self,
        [latitude, longitude, height]: [f64; 3],
        rings: &[template::Sector],
        nearest: &template::Nearest,
    ) -> Option<([f64; 4], Estimate)> {
        let (scheme, block) = (self.scheme, self.scheme.block);
        let per_radian = [EARTH_RADIUS, EARTH_RADIUS * latitude.cos()];
        let counts = per_radian.map(|metres| (0.5 * metres * scheme.cell / block) as i32);
        let halves = counts.map(|count| (f64::from(count) + 0.5) * block);
        let reach = [halves[0] / per_radian[0], halves[1] / per_radian[1]];

        self.points.clear();
        let add_point = |[north, east]: [f64; 2], anomaly: &Anomaly| {
            self.points.push(Point {
                x: north / reach[0],
                y: east / reach[1],
                value: anomaly.bouguer,
                sigma: anomaly.sigma,
            });
        };
        self.anomalies.visit(latitude, longitude, reach, add_point);
        let fit = self.fitter.fit(&self.points, FALLBACK);
        if fit.rank() == 0 {
            return None;
        }
        let factor = Some(fit.variance_factor()).filter(|factor| factor.is_finite());
        // The mean over a square (eq. 4.11) exceeds the middle value in the quadratic terms alone.
        let bouguer = |[north, east]: [f64; 2], half_side: f64| {
            let (x, y, mut row) = (north / halves[0], east / halves[1], [0.0; TERMS.len()]);
            let weights = [1.0, 0.0, 0.0];
            self.basis.row(Functional { x, y, weights }, &mut row);
            let [along_x, along_y] = halves.map(|half| 0.5 * (half_side / half).powi(2));
            (row[4], row[5]) = (row[4] + along_x, row[5] + along_y);
            (row[6], row[7], row[8]) = (row[4] * y, x * row[5], row[4] * row[5]);
            [fit.value(&row), fit.cofactor(&row) * factor.unwrap_or(1.0)]
        };
        let place = |[north, east]: [f64; 2]| {
            [
                latitude + north / per_radian[0],
                longitude + east / per_radian[1],
            ]
        };

        let mut sums = [0.0; 4];
        for sector in rings {
            if let Some(mean) = self.heights.sampled(sector.samples.map(place)) {
                let anomaly = bouguer(sector.middle, 0.0);
                scheme.add(&mut sums, &sector.compartment, height, mean, anomaly);
            }
        }
        let half_block = per_radian.map(|metres| 0.5 * block / metres);
        for i in -counts[0]..=counts[0] {
            for j in (-counts[1]..=counts[1]).filter(|&j| (i, j) != (0, 0)) {
                let middle = [f64::from(i) * block, f64::from(j) * block];
                if let Some(mean) = self.heights.mean(place(middle), half_block) {
                    let compartment = template::block(i, j, block, nearest);
                    let anomaly = bouguer(middle, 0.5 * block);
                    scheme.add(&mut sums, &compartment, height, mean, anomaly);
                }
            }
        }
        Some((sums, bouguer([0.0; 2], 0.0)))
    }

    /// The sums over the cells. One without points takes the Bouguer anomaly of the station.
    fn inner(&mut self, [latitude, longitude, height]: [f64; 3], own: f64) -> [f64; 4] {
        let (cell, count) = (self.scheme.cell, self.scheme.cells);
        let (side, reach) = (2 * count + 1, (count as f64 + 0.5) * cell);
        self.cells.clear();
        self.cells.resize(side * side, [0.0; 3]);
        let add_point = |offsets: [f64; 2], anomaly: &Anomaly| {
            let [i, j] = offsets.map(|offset| (((offset + reach) / cell) as usize).min(side - 1));
            let (sums, excess) = (&mut self.cells[i * side + j], anomaly.bouguer - own);
            *sums = [sums[0] + 1.0, sums[1] + excess, sums[2] + excess * excess];
        };
        self.anomalies
            .visit(latitude, longitude, [reach; 2], add_point);

        let mut sums = [0.0; 4];
        let offset = |index: usize| (index as f64 - count as f64) * cell;
        for i in 0..side {
            for j in (count..side).filter(|&j| (i, j) != (count, count)) {
                let mut compartment = template::cell(latitude, [offset(i), offset(j)], cell);
                // The cell to the west is its mirror image.
                for &j in &[j, side - 1 - j][..1 + usize::from(j > count)] {
                    let middle = [latitude + offset(i), longitude + offset(j)];
                    if let Some(mean) = self.heights.mean(middle, [0.5 * cell; 2]) {
                        let [points, sum, squares] = self.cells[i * side + j];
                        let excess = sum / points.max(1.0);
                        let variance = if points < 2.0 {
                            SIGMA_OF_CELL.powi(2)
                        } else {
                            (squares / points - excess * excess).max(0.0) / (points - 1.0)
                        };
                        let anomaly = [own + excess, variance];
                        self.scheme
                            .add(&mut sums, &compartment, height, mean, anomaly);
                    }
                    compartment.weights[1] *= -1.0;
                }
            }
        }
        sums
    }
}
