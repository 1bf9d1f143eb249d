//! The attraction and the potential of vertical columns.
//!
//! A column of unit mass per length at horizontal distance `s`, with an end at height `z` above
//! the point and `r² = s² + z²`, has the antiderivatives `1 / r` (downward), `z / (s r)` (towards
//! the column) and `arsinh(z / s)` (potential).

use pulp::Simd;

use super::Field;
use super::lanes::Lanes;

pub const DOWN: u8 = 1;
pub const HORIZONTAL: u8 = 2;
pub const POTENTIAL: u8 = 4;
pub const PLATE: u8 = 8;
pub const SHEET: u8 = 16;

/// Where columns stand in the tangent plane.
#[derive(Clone, Copy)]
pub struct Place<S: Simd> {
    pub north: Lanes<S>,
    pub east: Lanes<S>,
    /// The square of the distance; never zero.
    pub square: Lanes<S>,
    /// The distance itself.
    pub distance: Lanes<S>,
    /// How far the Earth's curvature takes them below the plane.
    pub drop: Lanes<S>,
    /// The area that each stands for, times its window.
    pub area: Lanes<S>,
}

/// The first and second moments of the true heights about a column's end, times their density.
pub type Moments<S> = [Lanes<S>; 2];

/// Running sums of the `PARTS` that are asked for.
pub struct Sums<S: Simd, const PARTS: u8> {
    down: Lanes<S>,
    north: Lanes<S>,
    east: Lanes<S>,
    potential: Lanes<S>,
    plate: Lanes<S>,
}

impl<S: Simd, const PARTS: u8> Sums<S, PARTS> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        Self {
            down: zero,
            north: zero,
            east: zero,
            potential: zero,
            plate: zero,
        }
    }

    /// Adds the sums to `total`.
    #[inline(always)]
    pub fn add_to(self, total: &mut Field) {
        total[0] += self.down.sum();
        total[1] += self.north.sum();
        total[2] += self.east.sum();
        total[3] += self.potential.sum();
        total[4] += self.plate.sum();
    }

    /// Adds columns from `base` to `top`, both counted from the point's height.
    ///
    /// `rock` is the density of the plate, which takes no account of water.
    #[inline(always)]
    pub fn add(
        &mut self,
        place: Place<S>,
        [top, base]: [Lanes<S>; 2],
        [density, rock]: [Lanes<S>; 2],
        moments: Option<[Moments<S>; 2]>,
    ) {
        let square = place.square;
        if PARTS == SHEET {
            let mut mass = density * top;
            if let Some([[first, _], _]) = moments {
                mass += first;
            }
            let pull = place.area * mass / (square * place.distance);
            self.down += pull;
            self.add_horizontal(place, pull);
            return;
        }
        let (top, base) = (top - place.drop, base - place.drop);
        let to_top = top.mul_add(top, square).sqrt();
        let to_base = base.mul_add(base, square).sqrt();
        // One division serves all three reciprocals.
        let product = to_top * to_base;
        let common = square.all(1.0) / (product * square);
        let over_product = common * square;
        let (over_top, over_base) = (over_product * to_base, over_product * to_top);
        let (top_sine, base_sine) = (top * over_top, base * over_base);

        let mut down = density * (over_top - over_base);
        let over_square = common * product;
        let mut pull = density * (top_sine - base_sine) * over_square;
        let mut potential = density;
        if PARTS & POTENTIAL != 0 {
            // z + r cancels below the point, where it equals s² / (r - z).
            let (upper, lower, one) = (top.abs() + to_top, base.abs() + to_base, top.all(1.0));
            let numerator = top.by_sign(square, upper) * base.by_sign(lower, one);
            let denominator = top.by_sign(upper, one) * base.by_sign(square, lower);
            potential = density * numerator.ln_over(denominator);
        }
        if let Some([of_top, of_base]) = moments {
            let limit = density.abs() * 0.5;
            let upper = spread(of_top, over_top, top_sine, limit);
            let lower = spread(of_base, over_base, base_sine, limit);
            down += upper[0] - lower[0];
            pull += upper[1] - lower[1];
            potential += upper[2] - lower[2];
        }
        if PARTS & DOWN != 0 {
            self.down = place.area.mul_add(down, self.down);
        }
        if PARTS & PLATE != 0 {
            let shortening = place.drop * place.drop * over_square * 0.5;
            let over_distance = place.distance * over_square;
            let over_level = over_distance.less(over_distance, shortening);
            self.plate = (place.area * rock).mul_add(over_level - over_base, self.plate);
        }
        if PARTS & HORIZONTAL != 0 {
            self.add_horizontal(place, place.area * pull);
        }
        if PARTS & POTENTIAL != 0 {
            self.potential = place.area.mul_add(potential, self.potential);
        }
    }

    #[inline(always)]
    fn add_horizontal(&mut self, place: Place<S>, pull_per_distance: Lanes<S>) {
        self.north = pull_per_distance.mul_add(place.north, self.north);
        self.east = pull_per_distance.mul_add(place.east, self.east);
    }
}

/// What the spread of the heights adds to the three antiderivatives, by Taylor's series.
///
/// The series diverges beside a cliff that is higher than it is far; `limit` holds it there.
#[inline(always)]
fn spread<S: Simd>(
    [first, second]: Moments<S>,
    reciprocal: Lanes<S>,
    sine: Lanes<S>,
    limit: Lanes<S>,
) -> [Lanes<S>; 3] {
    let squared = reciprocal * reciprocal;
    let linear = first * reciprocal;
    let quadratic = (second * squared * 0.5).min(limit).max(limit * -1.0);
    let bent = linear.less(quadratic * 3.0, sine);
    [
        (quadratic * -1.0).less(bent, sine) * reciprocal,
        bent * squared,
        linear.less(quadratic, sine),
    ]
}
