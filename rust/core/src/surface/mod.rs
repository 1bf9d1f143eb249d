//! Surfaces fitted to points: Legendre polynomials on the square from -1 to 1, and the
//! covariance function of collocation.

pub mod basis;
pub mod blocks;
pub mod covariance;
pub mod groups;

pub use basis::{Basis, Functional};
pub use groups::{Fallback, Grouped, Point, SurfaceFitter};
