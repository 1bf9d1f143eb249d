//! The numerics of geoplumb. No Python and no files; SI units and radians throughout.

pub mod error;
pub mod job;
pub mod lattice;
pub mod least_squares;
pub mod levelling;
pub mod plumbline;
pub mod pool;
pub mod simd;
pub mod surface;
pub mod terrain;

pub use error::{Error, Result};
pub use job::Job;
pub use lattice::Lattice;
