//! The nodes of the model around one point, in single precision.

use super::frame::{Frame, ONSET};
use super::surface::{clamped, nearest};
use super::{Base, Density, Terrain};
use crate::simd::MAX_LANES;

/// A rectangle of nodes, which may reach beyond the model. Heights count from the point's own.
#[derive(Default)]
pub struct Patch {
    /// The model's row of the first row.
    pub south: i64,
    /// The model's column of the first column.
    pub west: i64,
    pub rows: usize,
    pub columns: usize,
    /// The heights, row by row. Each array ends with spare values for a last vector.
    pub top: Vec<f32>,
    pub base: Vec<f32>,
    /// Zero in a hole and beyond the model.
    pub density: Vec<f32>,
    /// Whether any node lies below sea level, under water.
    pub wet: bool,
}

impl Patch {
    /// Reads the nodes that the zones of a point need below the pyramid.
    ///
    /// Heights without mass are those that [`interpolate`](super::interpolate) takes.
    #[inline(always)]
    pub fn read(&mut self, terrain: &Terrain, frame: &Frame) {
        let lattice = &terrain.lattice;
        let (rows, columns) = frame.extent(lattice, frame.outer(0));
        let near = 2.0 * ONSET * frame.cell;
        let rows = (rows + 0.5).max(near / frame.row_step + 2.0);
        let columns = (columns + 0.5).max(near / frame.column_step + 2.0);
        self.south = (frame.row - rows).ceil() as i64;
        self.west = (frame.column - columns).ceil() as i64;
        self.rows = ((frame.row + rows).floor() as i64 + 1 - self.south) as usize;
        self.columns = ((frame.column + columns).floor() as i64 + 1 - self.west) as usize;
        let size = self.rows * self.columns;
        for values in [&mut self.top, &mut self.base, &mut self.density] {
            values.clear();
            values.resize(size + MAX_LANES, 0.0);
        }

        let own = nearest(lattice, frame.row, frame.column).and_then(|index| terrain.node(index));
        let [own_top, own_base, _] = own.unwrap_or_default();
        for row in 0..self.rows {
            let i = self.south + row as i64;
            let inside = clamped(i, lattice.rows);
            let span = row * self.columns..(row + 1) * self.columns;
            let tops = &mut self.top[span.clone()];
            let bases = &mut self.base[span.clone()];
            let densities = &mut self.density[span];
            let start = inside * lattice.columns;
            if inside as i64 == i
                && self.west >= 0
                && self.west as usize + self.columns <= lattice.columns
                && terrain.copy(
                    start + self.west as usize,
                    frame.height,
                    [tops, bases, densities],
                )
            {
                continue;
            }
            for (k, j) in (self.west..).take(self.columns).enumerate() {
                let column = clamped(j, lattice.columns);
                let node = terrain.node(start + column);
                let [top, base, density] = node.unwrap_or([own_top, own_base, 0.0]);
                tops[k] = (top - frame.height) as f32;
                bases[k] = (base - frame.height) as f32;
                if inside as i64 == i && column as i64 == j {
                    densities[k] = density as f32;
                } else {
                    densities[k] = 0.0;
                }
            }
        }
        self.wet = terrain.water > 0.0 && is_wet(&self.top[..size], &self.base[..size], frame);
    }
}

/// Whether any of the heights, which count from the point's, lies below sea level.
#[inline(always)]
pub fn is_wet(top: &[f32], base: &[f32], frame: &Frame) -> bool {
    let sea = -frame.height as f32;
    let mut wet = false;
    for (&top, &base) in top.iter().zip(base) {
        wet |= (top < sea) | (base < sea);
    }
    wet
}

impl Terrain<'_> {
    /// Copies a run of nodes, less `level`, and tells whether it was free of holes.
    #[inline(always)]
    fn copy(&self, start: usize, level: f64, [top, base, density]: [&mut [f32]; 3]) -> bool {
        let mut whole = narrow(&self.heights[start..], level, top);
        match self.base {
            Base::Surface(values) => whole &= narrow(&values[start..], level, base),
            Base::SeaLevel => base.fill(-level as f32),
        }
        match self.density {
            Density::Gridded(values) => whole &= narrow(&values[start..], 0.0, density),
            Density::Constant(value) => density.fill(value as f32),
        }
        whole
    }
}

#[inline(always)]
fn narrow(values: &[f64], level: f64, narrowed: &mut [f32]) -> bool {
    let mut finite = true;
    for (narrowed, value) in narrowed.iter_mut().zip(values) {
        *narrowed = (value - level) as f32;
        finite &= narrowed.is_finite();
    }
    finite
}
