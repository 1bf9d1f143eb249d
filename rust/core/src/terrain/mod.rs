//! Newton's integral over a digital elevation model.
//!
//! The masses are vertical columns, whose attraction has a closed form. What remains is an
//! integral over the plane, and smooth windows in distance divide it among zones:
//!
//! - within 6 cells, a graded quadrature of the bicubic surface ([`near`]), or exact prisms;
//! - from 3 to 12 cells, the nodes of the model ([`patch`]);
//! - at each doubling of the distance, nodes twice as far apart, with moments ([`pyramid`]).
//!
//! The windows add up to one, so a result is smooth in the position of its point, and the cost
//! grows with the logarithm of the radius.

mod coverage;
mod frame;
mod kernel;
mod lanes;
mod near;
mod patch;
mod prism;
mod pyramid;
mod ring;
mod smooth;
mod surface;
mod zones;

use rayon::prelude::*;

pub use coverage::coverage;
pub use smooth::smooth;
pub use surface::{height_at, interpolate};

use crate::{Job, Lattice, Result, ensure, simd};
use frame::Frame;
use kernel::{DOWN, HORIZONTAL, PLATE, POTENTIAL, SHEET};
use pyramid::Pyramid;
use zones::{Scratch, Zones};

/// The lower boundary of the masses. Where it lies above the model, the masses are negative.
#[derive(Debug, Clone, Copy)]
pub enum Base<'a> {
    /// Height zero.
    SeaLevel,
    /// A height at each node.
    Surface(&'a [f64]),
}

/// The density of the rock.
#[derive(Debug, Clone, Copy)]
pub enum Density<'a> {
    /// The same everywhere.
    Constant(f64),
    /// A density at each node.
    Gridded(&'a [f64]),
}

/// The masses between a base and an elevation model. A node that is not finite has no mass.
#[derive(Debug, Clone, Copy)]
pub struct Terrain<'a> {
    /// Where the nodes are.
    pub lattice: Lattice,
    /// The height of each node.
    pub heights: &'a [f64],
    /// The lower boundary.
    pub base: Base<'a>,
    /// The density of the rock.
    pub density: Density<'a>,
    /// The density of what lies between a negative height and sea level; zero for dry land.
    pub water: f64,
    /// How far from a point the masses count.
    pub radius: f64,
    /// The share of the radius over which they fade out.
    pub taper: f64,
    /// Whether each cell is a flat-topped prism, and not part of a smooth surface.
    pub flat_tops: bool,
    /// Whether the Earth's curvature is left out.
    pub planar: bool,
}

/// A place at which the masses are felt.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    /// Geodetic latitude.
    pub latitude: f64,
    /// Longitude, on any turn.
    pub longitude: f64,
    /// Height above sea level.
    pub height: f64,
    /// How far the model must be raised under the point to meet the true ground.
    pub lift: f64,
}

/// What to integrate. The results that are left out are zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Integral {
    /// The downward attraction.
    Gravity,
    /// The attraction to the north and to the east.
    Horizontal,
    /// All of [`Field`].
    All,
    /// The plane integrals of `(height - point's height) / distance³`: plain in place of the
    /// downward attraction, and times the distances to the north and to the east.
    Sheet,
}

/// Without the gravitational constant: the attraction downward, to the north and to the east; the
/// potential; and the downward attraction of rock from the base up to the point's level.
pub type Field = [f64; 5];

impl Terrain<'_> {
    fn check(&self) -> Result<()> {
        self.lattice.check(self.heights.len())?;
        if let Base::Surface(base) = self.base {
            self.lattice.check(base.len())?;
        }
        if let Density::Gridded(density) = self.density {
            self.lattice.check(density.len())?;
        }
        ensure!(
            self.radius > 0.0 && self.radius <= 1e6,
            "the radius must be above zero and at most 1,000 km"
        );
        ensure!(
            (0.0..=1.0).contains(&self.taper),
            "the taper must be from 0 to 1"
        );
        Ok(())
    }

    /// The top, the base and the density of a node, if it has mass.
    #[inline(always)]
    fn node(&self, index: usize) -> Option<[f64; 3]> {
        let top = self.heights[index];
        let base = match self.base {
            Base::Surface(base) => base[index],
            Base::SeaLevel => 0.0,
        };
        let density = match self.density {
            Density::Constant(density) => density,
            Density::Gridded(density) => density[index],
        };
        (top + base + density)
            .is_finite()
            .then_some([top, base, density])
    }

    /// The field at each point. It is NaN off the model, over a hole, and where the disc comes close to a pole.
    pub fn integrate(&self, points: &[Point], integral: Integral, job: &Job) -> Result<Vec<Field>> {
        self.check()?;
        ensure!(
            integral != Integral::Sheet || !self.flat_tops,
            "the integrals of a sheet need a smooth surface"
        );
        job.expect(points.len());
        // Neighbours read the same nodes, so they are taken in turn.
        let mut order: Vec<(u64, usize)> = (points.par_iter().enumerate())
            .filter_map(|(index, point)| {
                let frame = Frame::new(self, point)?;
                let tile = |place: f64| place as u64 / 32;
                Some((tile(frame.row) << 32 | tile(frame.column), index))
            })
            .collect();
        order.par_sort_unstable();
        job.advance(points.len() - order.len())?;

        let frames = (order.par_iter()).filter_map(|&(_, index)| Frame::new(self, &points[index]));
        let pyramid = Pyramid::new(self, frames, job)?;
        let mut sorted = vec![[f64::NAN; 5]; order.len()];
        (sorted.par_chunks_mut(32).zip(order.par_chunks(32))).try_for_each_init(
            Scratch::default,
            |scratch, (results, order)| {
                for (result, &(_, index)) in results.iter_mut().zip(order) {
                    if let Some(frame) = Frame::new(self, &points[index]) {
                        *result = self.at(&frame, &pyramid, integral, scratch);
                    }
                }
                job.advance(order.len())
            },
        )?;
        let mut results = vec![[f64::NAN; 5]; points.len()];
        for (&(_, index), result) in order.iter().zip(sorted) {
            results[index] = result;
        }
        Ok(results)
    }

    fn at(
        &self,
        frame: &Frame,
        pyramid: &Pyramid,
        integral: Integral,
        scratch: &mut Scratch,
    ) -> Field {
        macro_rules! sum {
            ($parts:expr) => {
                simd::dispatch(Zones::<{ $parts }> {
                    terrain: self,
                    frame,
                    pyramid,
                    scratch,
                })
            };
        }
        match integral {
            Integral::Gravity => sum!(DOWN),
            Integral::Horizontal => sum!(HORIZONTAL),
            Integral::All => sum!(DOWN | HORIZONTAL | POTENTIAL | PLATE),
            Integral::Sheet => sum!(SHEET),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn plate(heights: &[f64], flat_tops: bool) -> Terrain<'_> {
        Terrain {
            lattice: Lattice {
                south: 0.7,
                west: 0.1,
                latitude_step: 2e-5,
                longitude_step: 2e-5,
                rows: 401,
                columns: 401,
            },
            heights,
            base: Base::SeaLevel,
            density: Density::Constant(1.0),
            water: 0.0,
            radius: 10e3,
            taper: 0.0,
            flat_tops,
            planar: true,
        }
    }

    fn point(latitude: f64) -> Point {
        Point {
            latitude,
            longitude: 0.104_003,
            height: 500.0,
            lift: 0.0,
        }
    }

    #[test]
    fn a_plate_attracts_as_a_cylinder() {
        let heights = vec![500.0; 401 * 401];
        let exact = TAU * (500.0 + 10e3 - 500_f64.hypot(10e3));
        for flat_tops in [false, true] {
            let terrain = plate(&heights, flat_tops);
            let results = terrain.integrate(&[point(0.704_007)], Integral::All, &Job::default());
            let [down, north, east, _, plate] = results.unwrap()[0];
            assert!((plate / down - 1.0).abs() < 1e-5);
            assert!((down / exact - 1.0).abs() < 3e-4, "{down} against {exact}");
            assert!(north.hypot(east) < 1e-3 * exact);
        }
    }

    #[test]
    fn a_point_off_the_model_has_no_result() {
        let heights = vec![500.0; 401 * 401];
        let points = [point(0.6), point(f64::NAN)];
        let results = plate(&heights, false).integrate(&points, Integral::All, &Job::default());
        assert!(results.unwrap().iter().all(|result| result[0].is_nan()));
    }
}
