//! The geometry of a regular grid in latitude and longitude.

use std::f64::consts::{PI, TAU};

use crate::{Result, ensure};

/// Nodes in rows from south to north, each from west to east. Values are stored row by row.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lattice {
    /// Latitude of the first row.
    pub south: f64,
    /// Longitude of the first column.
    pub west: f64,
    /// From one row to the next.
    pub latitude_step: f64,
    /// From one column to the next.
    pub longitude_step: f64,
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
}

impl Lattice {
    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.rows * self.columns
    }

    /// Fails unless the geometry is sound and there is one value for each node.
    pub fn check(&self, values: usize) -> Result<()> {
        ensure!(
            self.south.is_finite() && self.west.is_finite(),
            "the grid's corner is not a number"
        );
        ensure!(
            self.latitude_step > 0.0 && self.longitude_step > 0.0,
            "the grid's spacing must be positive"
        );
        ensure!(
            values == self.nodes() && values > 0,
            "a grid of {} by {} nodes has {values} values",
            self.rows,
            self.columns
        );
        Ok(())
    }

    /// The latitude of a row.
    pub fn latitude(&self, row: usize) -> f64 {
        self.south + row as f64 * self.latitude_step
    }

    /// The longitude of a column.
    pub fn longitude(&self, column: usize) -> f64 {
        self.west + column as f64 * self.longitude_step
    }

    /// The fractional row and column of a point, on the turn of longitude nearest the grid.
    pub fn locate(&self, latitude: f64, longitude: f64) -> (f64, f64) {
        let half_width = 0.5 * (self.columns as f64 - 1.0) * self.longitude_step;
        let east = longitude - self.west;
        let east = east - TAU * ((east - half_width + PI) / TAU).floor();
        (
            (latitude - self.south) / self.latitude_step,
            east / self.longitude_step,
        )
    }
}
