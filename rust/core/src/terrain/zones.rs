//! The sum over all zones of one point.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::frame::{Frame, ONSET, sine_and_versine};
use super::kernel::{Place, Sums};
use super::lanes::Lanes;
use super::near::Near;
use super::patch::Patch;
use super::pyramid::Pyramid;
use super::{Base, Terrain, prism};
use crate::simd::MAX_LANES;

/// The nodes of the two-point Gauss rule, in cells from the middle.
const GAUSS: f64 = 0.288_675_134_594_812_9;

/// Memory that one thread reuses from point to point.
#[derive(Default)]
pub struct Scratch {
    patch: Patch,
    near: Box<Near>,
    angles: Angles,
}

/// The sine and the versine of each column's longitude from the point.
#[derive(Default)]
struct Angles {
    sines: Vec<f32>,
    versines: Vec<f32>,
}

/// The share of the masses that counts at a distance.
#[inline(always)]
pub fn rim_weight<S: Simd>(frame: &Frame, distance: Lanes<S>) -> Lanes<S> {
    let start = distance.all((frame.rim / frame.rim_width) as f32);
    let rate = distance.all((1.0 / frame.rim_width) as f32);
    start.less(distance, rate).smoothstep()
}

/// Adds the columns at `node` of the arrays of top, base and density.
///
/// With `water`, its density is taken off what lies below sea level.
#[inline(always)]
pub fn add_rock_and_sea<S: Simd, const PARTS: u8>(
    simd: S,
    sums: &mut Sums<S, PARTS>,
    frame: &Frame,
    place: Place<S>,
    [top, base, density]: [&[f32]; 3],
    node: usize,
    water: Option<f32>,
) {
    let drop = place.square * frame.drop as f32;
    let top = Lanes::load(simd, top, node) - drop;
    let base = Lanes::load(simd, base, node) - drop;
    let density = Lanes::load(simd, density, node);
    sums.add(place, [top, base], density, None);
    if let Some(water) = water {
        let sea = drop.all(-frame.height as f32) - drop;
        let water = density.min(density.all(water)) * -1.0;
        sums.add(place, [top.min(sea), base.min(sea)], water, None);
    }
}

/// The nodes of one level within the zone of that level.
struct Ring<'a> {
    frame: &'a Frame,
    angles: &'a Angles,
    rows: Range<i64>,
    columns: Range<i64>,
    /// The point's fractional row and column in the level.
    centre: [f64; 2],
    /// The level's steps in latitude and longitude.
    steps: [f64; 2],
    outer: f64,
    /// The window rises with `rise[0] * distance + rise[1]`, and falls likewise.
    rise: [f32; 2],
    fall: [f32; 2],
}

/// One row of a ring.
struct Row {
    columns: Range<i64>,
    /// The distance to the north on the point's meridian.
    north: f32,
    /// The radius of the parallel.
    radius: f32,
    area: f32,
}

impl<'a> Ring<'a> {
    #[inline(always)]
    fn new(
        terrain: &Terrain,
        frame: &'a Frame,
        level: usize,
        centre: [f64; 2],
        [rows, columns]: [Range<i64>; 2],
        angles: &'a mut Angles,
    ) -> Self {
        let lattice = &terrain.lattice;
        let scale = (1_u64 << level) as f64;
        let outer = frame.outer(level);
        let (north, east) = frame.extent(lattice, outer);
        let rows = within(&rows, centre[0], north / scale);
        let columns = within(&columns, centre[1], east / scale);
        let steps = [
            lattice.latitude_step * scale,
            lattice.longitude_step * scale,
        ];

        let count = (columns.end - columns.start).max(0) as usize + MAX_LANES;
        angles.sines.resize(count, 0.0);
        angles.versines.resize(count, 0.0);
        let first = (columns.start as f64 - centre[1]) as f32;
        for (k, (sine, versine)) in angles
            .sines
            .iter_mut()
            .zip(&mut angles.versines)
            .enumerate()
        {
            // Spare lanes must stay outside the disc, even beside a pole.
            let angle = ((first + k as i32 as f32) * steps[1] as f32).min(1.5);
            (*sine, *versine) = sine_and_versine(angle);
        }

        let rate = (1.0 / (ONSET * frame.cell * scale)) as f32;
        let (whole, innermost) = ([0.0, 1.0], level == 0 && terrain.flat_tops);
        Self {
            frame,
            angles,
            rows,
            columns,
            centre,
            steps,
            outer,
            rise: if innermost { whole } else { [rate, -1.0] },
            fall: if level == frame.levels {
                whole
            } else {
                [-0.5 * rate, 2.0]
            },
        }
    }

    #[inline(always)]
    fn row(&self, row: i64) -> Row {
        let frame = self.frame;
        let angle = (row as f64 - self.centre[0]) * self.steps[0];
        let (sine, versine) = sine_and_versine(angle as f32);
        let (sine, versine) = (f64::from(sine), f64::from(versine));
        let north = frame.meridian * sine;
        let own_radius = frame.prime_vertical * frame.cosine;
        let radius = own_radius * (1.0 - versine) - frame.sine * north;
        let chord = (self.outer * self.outer - north * north).max(0.0) / (radius * own_radius);
        let half_width = chord.sqrt() * (1.0 + 0.05 * chord) / self.steps[1];
        Row {
            columns: within(&self.columns, self.centre[1], half_width),
            north: north as f32,
            radius: radius as f32,
            area: (frame.meridian * radius * self.steps[0] * self.steps[1]) as f32,
        }
    }

    /// The nodes of a row from `column` on, seen from above the point.
    #[inline(always)]
    fn place<S: Simd>(&self, simd: S, row: &Row, column: i64) -> Place<S> {
        let index = (column - self.columns.start) as usize;
        let east = Lanes::load(simd, &self.angles.sines, index) * row.radius;
        let bend = east.all(row.radius * self.frame.sine as f32);
        let north =
            Lanes::load(simd, &self.angles.versines, index).mul_add(bend, east.all(row.north));
        let square = east.mul_add(east, north * north).max(east.all(1e-4));
        let distance = square.sqrt();
        let rise = distance.mul_add(east.all(self.rise[0]), east.all(self.rise[1]));
        let fall = distance.mul_add(east.all(self.fall[0]), east.all(self.fall[1]));
        let window = rise.min(fall).smootherstep() * rim_weight(self.frame, distance);
        Place {
            north,
            east,
            square,
            area: window * row.area,
        }
    }
}

/// The indices of `range` that lie within `reach` of `centre`.
#[inline(always)]
fn within(range: &Range<i64>, centre: f64, reach: f64) -> Range<i64> {
    let (first, last) = ((centre - reach).ceil(), (centre + reach).floor());
    range.start.max(first as i64)..range.end.min((last as i64).saturating_add(1))
}

/// The work of one point.
pub struct Zones<'a, const PARTS: u8> {
    pub terrain: &'a Terrain<'a>,
    pub frame: &'a Frame,
    pub pyramid: &'a Pyramid,
    pub scratch: &'a mut Scratch,
}

impl<const PARTS: u8> Zones<'_, PARTS> {
    /// The nodes of the model itself, each moved by `shift` rows and columns.
    #[inline(always)]
    fn nodes<S: Simd>(&mut self, simd: S, shift: [f64; 2], share: f32, total: &mut [f64; 4]) {
        let (terrain, frame) = (self.terrain, self.frame);
        let Scratch { patch, angles, .. } = &mut *self.scratch;
        let centre = [
            frame.row - patch.south as f64 - shift[0],
            frame.column - patch.west as f64 - shift[1],
        ];
        let limits = [0..patch.rows as i64, 0..patch.columns as i64];
        let ring = Ring::new(terrain, frame, 0, centre, limits, angles);
        let water = patch.wet.then_some(terrain.water as f32);
        let columns = [&patch.top[..], &patch.base, &patch.density];
        let mut sums = Sums::<S, PARTS>::new(simd);
        for i in ring.rows.clone() {
            let mut row = ring.row(i);
            row.area *= share;
            // A last vector may run into the next row, but only where the window is zero.
            for j in row.columns.clone().step_by(S::F32_LANES) {
                let (place, node) = (ring.place(simd, &row, j), i * patch.columns as i64 + j);
                add_rock_and_sea(simd, &mut sums, frame, place, columns, node as usize, water);
            }
        }
        sums.add_to(total);
    }

    /// The nodes of a level of the pyramid.
    #[inline(always)]
    fn level<S: Simd>(&mut self, simd: S, depth: usize, total: &mut [f64; 4]) {
        let (terrain, frame) = (self.terrain, self.frame);
        let (level, origin) = (&self.pyramid.levels[depth - 1], self.pyramid.origin);
        let scale = (1_u64 << depth) as f64;
        let centre = [
            (origin[0] as f64 + frame.row) / scale,
            (origin[1] as f64 + frame.column) / scale,
        ];
        let limits = [level.rows.clone(), level.columns.clone()];
        let angles = &mut self.scratch.angles;
        let ring = Ring::new(terrain, frame, depth, centre, limits, angles);
        let height = frame.height as f32;
        let lifted = match terrain.base {
            Base::PointLevel => height,
            Base::SeaLevel | Base::Surface(_) => 0.0,
        };
        let mut sums = Sums::<S, PARTS>::new(simd);
        for i in ring.rows.clone() {
            let row = ring.row(i);
            let [_, top, base, density, top1, top2, base1, base2] = level.row(i);
            for j in row.columns.clone().step_by(S::F32_LANES) {
                let place = ring.place(simd, &row, j);
                let k = (j - level.columns.start) as usize;
                let level = place.square * frame.drop as f32 + height;
                let ends = [
                    Lanes::load(simd, top, k) - level,
                    Lanes::load(simd, base, k) + lifted - level,
                ];
                let moments = [
                    [Lanes::load(simd, top1, k), Lanes::load(simd, top2, k)],
                    [Lanes::load(simd, base1, k), Lanes::load(simd, base2, k)],
                ];
                sums.add(place, ends, Lanes::load(simd, density, k), Some(moments));
            }
        }
        sums.add_to(total);
    }
}

impl<const PARTS: u8> WithSimd for Zones<'_, PARTS> {
    type Output = [f64; 4];

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> [f64; 4] {
        let (terrain, frame) = (self.terrain, self.frame);
        let Scratch { patch, near, .. } = &mut *self.scratch;
        let mut total = [0.0; 4];
        patch.read(terrain, frame);
        let shifts: &[[f64; 2]] = if terrain.flat_tops {
            prism::take_nearest::<PARTS>(terrain, frame, patch, &mut total);
            &[
                [-GAUSS, -GAUSS],
                [-GAUSS, GAUSS],
                [GAUSS, -GAUSS],
                [GAUSS, GAUSS],
            ]
        } else {
            near.add::<S, PARTS>(simd, terrain, frame, patch, &mut total);
            &[[0.0, 0.0]]
        };
        for &shift in shifts {
            self.nodes(simd, shift, 1.0 / shifts.len() as f32, &mut total);
        }
        for depth in 1..=frame.levels {
            self.level(simd, depth, &mut total);
        }
        total
    }
}
