//! A kernel around one station, and its integral over a block that does not hold the station.

/// Gauss's rule of three points, from 0 to 1.
const GAUSS: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];
/// The longest side that the rule is used on, over the distance. It is then good to about 1e-4.
const OPENING: f64 = 0.7;

/// The two ends of something, from south to north or from west to east.
pub type Span = [f64; 2];
/// One result and a zero; or, for a slope, north and east.
pub type Sums = [f64; 2];

/// Adds `factor` times `term` to `sums`.
#[inline(always)]
pub fn add(sums: &mut Sums, factor: f64, term: Sums) {
    *sums = [sums[0] + factor * term[0], sums[1] + factor * term[1]];
}

/// Nodes and weights of Gauss's rule on equal panels no longer than `longest`.
pub fn panels([low, high]: Span, longest: f64) -> impl Iterator<Item = (f64, f64)> {
    let count = ((high - low) / longest).ceil().max(1.0);
    let width = (high - low) / count;
    (0..count as usize)
        .flat_map(move |k| GAUSS.map(|(x, weight)| (low + (k as f64 + x) * width, weight * width)))
}

/// A function `K` of `t = s² = sin²(ψ/2)` on a cap.
#[derive(Debug, Clone)]
pub struct Kernel {
    /// Whether the weights are `dK/dψ` times the cosine and the sine of the azimuth, and not `K`.
    pub slope: bool,
    /// `s K`, or for a slope `s³ dK/dt`, at equal steps of `s` from zero to `rim`.
    pub table: Vec<f64>,
    /// The value of `s` at the cap's rim.
    pub rim: f64,
    /// The longest distance over which the table is nearly straight.
    pub longest: f64,
    /// The longest side of a cell that is summed crudely: by its centre, or across the rim.
    pub crude: f64,
}

/// Nearly all angles here are small, and their series is several times faster than the library.
#[inline(always)]
fn sin_cos(x: f64) -> (f64, f64) {
    if x.abs() > 0.05 {
        return x.sin_cos();
    }
    let q = x * x;
    (
        x * (1.0 - q * (1.0 / 6.0 - q * (1.0 / 120.0 - q * (1.0 / 5040.0)))),
        1.0 - q * (0.5 - q * (1.0 / 24.0 - q * (1.0 / 720.0))),
    )
}

/// A difference of latitude or longitude from the station.
#[derive(Debug, Clone, Copy)]
pub struct Offset {
    haversine: f64,
    sine: f64,
}

impl Offset {
    #[inline(always)]
    pub fn new(angle: f64) -> Self {
        let (sin, cos) = sin_cos(0.5 * angle);
        Self {
            haversine: sin * sin,
            sine: 2.0 * sin * cos,
        }
    }
}

/// A kernel as seen from a station.
pub struct View<'a> {
    pub kernel: &'a Kernel,
    sin: f64,
    /// The cosine of the station's latitude.
    pub cos: f64,
    steps: f64,
}

impl<'a> View<'a> {
    pub fn new(kernel: &'a Kernel, latitude: f64) -> Self {
        let (sin, cos) = latitude.sin_cos();
        let steps = (kernel.table.len() - 1) as f64 / kernel.rim;
        Self {
            kernel,
            sin,
            cos,
            steps,
        }
    }

    #[inline(always)]
    fn cos_at(&self, north: Offset) -> f64 {
        self.cos * (1.0 - 2.0 * north.haversine) - self.sin * north.sine
    }

    /// The `s` of a point, which is half its chord.
    #[inline(always)]
    pub fn half_chord(&self, north: Offset, east: Offset) -> f64 {
        (north.haversine + self.cos * self.cos_at(north) * east.haversine).sqrt()
    }

    /// The weights of a point at `s`, per square radian of latitude and longitude.
    #[inline(always)]
    pub fn weights(&self, north: Offset, east: Offset, s: f64) -> Sums {
        let table = &self.kernel.table;
        let position = s.min(self.kernel.rim) * self.steps;
        let knot = (position as usize).min(table.len() - 2);
        let smooth = table[knot] + (position - knot as f64) * (table[knot + 1] - table[knot]);
        let cos = self.cos_at(north);
        if !self.kernel.slope {
            return [smooth * cos / s, 0.0];
        }
        // dt/dψ is sin ψ / 2, and the two factors are sin ψ cos α and sin ψ sin α.
        let weight = 0.5 * smooth * cos / (s * s * s);
        [
            weight * (north.sine + 2.0 * self.sin * cos * east.haversine),
            weight * cos * east.sine,
        ]
    }

    /// About how much of a cell of this `side`, with its centre at `s`, lies in the cap.
    #[inline(always)]
    pub fn share(&self, s: f64, side: f64) -> f64 {
        (0.5 + (self.kernel.rim - s) * (2.0 / side)).clamp(0.0, 1.0)
    }

    /// The integral between differences of latitude and of longitude, clear of the station.
    pub fn block(&self, north: Span, east: Span) -> Sums {
        let (height, width) = (north[1] - north[0], east[1] - east[0]);
        let rows = GAUSS.map(|(x, weight)| (Offset::new(north[0] + x * height), weight));
        let columns = GAUSS.map(|(x, weight)| (Offset::new(east[0] + x * width), weight));
        let across = width * self.cos_at(rows[1].0);
        let (side, centre) = (height.max(across), self.half_chord(rows[1].0, columns[1].0));
        let mut sums = [0.0; 2];
        if centre - 0.5 * side > self.kernel.rim {
            return sums;
        }
        let longest = if centre + 0.5 * side > self.kernel.rim {
            self.kernel.crude
        } else {
            self.kernel.longest
        };
        if side > longest.min(2.0 * OPENING * centre) {
            let halves = |[a, b]: Span| [[a, 0.5 * (a + b)], [0.5 * (a + b), b]];
            let parts = if height > across {
                halves(north).map(|half| self.block(half, east))
            } else {
                halves(east).map(|half| self.block(north, half))
            };
            return [parts[0][0] + parts[1][0], parts[0][1] + parts[1][1]];
        }
        for (row, up) in rows {
            for (column, along) in columns {
                let s = self.half_chord(row, column);
                let area = up * along * height * width * self.share(s, side / 3.0);
                add(&mut sums, area, self.weights(row, column, s));
            }
        }
        sums
    }
}
