//! Levelling: height systems, gravity corrections and network adjustment (Nassar 1977).

mod cell_surfaces;
pub mod cells;
pub mod line;
pub mod network;
mod section;
mod sparse_inverse;
pub mod systems;
