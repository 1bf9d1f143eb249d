//! One section of a levelling line: its gravity corrections, and how its marks' errors enter them.

use super::line::{Marks, Settings};
use super::systems::{ECCENTRICITY_SQUARED, FREE_AIR_GRADIENT, SEMIMAJOR_AXIS, radii};

/// What the sections need of one mark.
pub struct Mark {
    position: [f64; 3],
    pub sine: f64,
    pub height: f64,
    anomaly: f64,
    coupling: f64,
    pub gravity: f64,
    pub legacy: f64,
    /// Normal gravity less the legacy formula: δγ of eq. 4-12.
    excess: f64,
    /// Of the height and of the anomaly.
    pub variance: [f64; 2],
}

impl Mark {
    #[inline]
    pub fn new(marks: &Marks, settings: &Settings, row: usize) -> Self {
        let (sine, cosine) = marks.latitude[row].sin_cos();
        let (east, greenwich) = marks.longitude[row].sin_cos();
        let radius = radii(sine).1;
        let (normal, legacy) = (
            settings.conventions.normal_gravity.at(sine),
            settings.legacy.at(sine),
        );
        let (height, anomaly) = (marks.height[row], marks.anomaly[row]);
        Self {
            position: [
                cosine * greenwich,
                cosine * east,
                (1.0 - ECCENTRICITY_SQUARED) * sine,
            ]
            .map(|x| radius * x),
            sine,
            height,
            anomaly,
            coupling: marks.coupling[row],
            gravity: anomaly + normal - FREE_AIR_GRADIENT * height,
            legacy,
            excess: normal - legacy,
            variance: [
                or(marks.sigma_height[row], || 0.0).powi(2),
                marks.sigma_anomaly[row].powi(2),
            ],
        }
    }

    /// The distance on the ellipsoid, from the chord: good to 1 cm at 100 km.
    #[inline]
    pub fn distance(&self, other: &Self) -> f64 {
        let chord: f64 = (0..3)
            .map(|k| (self.position[k] - other.position[k]).powi(2))
            .sum();
        chord.sqrt() * (1.0 + chord * (1.0 / (24.0 * SEMIMAJOR_AXIS * SEMIMAJOR_AXIS)))
    }
}

/// `value`, or the default if that is NaN.
#[inline]
pub fn or(value: f64, default: impl FnOnce() -> f64) -> f64 {
    if value.is_nan() { default() } else { value }
}

/// The quantities whose errors are followed: the Helmert, Vignal and dynamic corrections, then the
/// parts that gravity has in the Helmert and the dynamic height.
pub const FOLLOWED: usize = 5;

/// The derivatives of those quantities by one mark's height and anomaly.
pub type Weights = [[f64; 2]; FOLLOWED];

/// The three corrections of a section (eqs. 4-27, 4-36, 4-13), and their weights at both ends.
#[inline]
pub fn section(from: &Mark, to: &Mark, settings: &Settings) -> ([f64; 3], [Weights; 2]) {
    let scale = 1.0 / settings.conventions.reference_gravity;
    let plate = 2.0 * settings.conventions.plate_gradient;
    let (rise, height) = (to.height - from.height, 0.5 * (from.height + to.height));
    let anomaly = 0.5 * (from.anomaly + to.anomaly);
    let excess_change = if settings.approximate {
        0.0
    } else {
        to.excess - from.excess
    };
    let dynamic = anomaly + 0.5 * (from.excess + to.excess);
    let helmert = plate * rise - (to.anomaly - from.anomaly) - excess_change;
    let corrections = [
        height * helmert,
        rise * anomaly - height * excess_change,
        rise * dynamic,
    ];
    let weights = |mark: &Mark, sign: f64| {
        let by = |height: f64, anomaly: f64| {
            [scale * (height + mark.coupling * anomaly), scale * anomaly]
        };
        [
            by(0.5 * helmert + sign * plate * height, -sign * height),
            by(sign * anomaly - 0.5 * excess_change, 0.5 * rise),
            by(sign * dynamic, 0.5 * rise),
            [0.0, -scale * sign * height],
            [0.0, scale * 0.5 * rise],
        ]
    };
    (
        corrections.map(|x| scale * x),
        [weights(from, -1.0), weights(to, 1.0)],
    )
}

/// Adds `extra` to the weights that a mark has so far, and the change that this makes to `variance`.
#[inline]
pub fn add_weights(
    variance: &mut [f64; FOLLOWED],
    weights: &mut Weights,
    extra: &Weights,
    mark: &Mark,
) {
    for k in 0..FOLLOWED {
        for error in 0..2 {
            let (old, new) = (weights[k][error], extra[k][error]);
            variance[k] += new * (2.0 * old + new) * mark.variance[error];
            weights[k][error] = old + new;
        }
    }
}

/// The covariance between different marks' terms in the sum of Δg dh, which all corrections hold.
///
/// Predicted anomalies err together. With a correlation that decays exponentially along the line,
/// all earlier marks act through one running sum.
#[derive(Default)]
pub struct Correlated {
    /// Weight times sigma, summed over the marks before the last with their correlation to it.
    earlier: f64,
    /// Weight times sigma of the last mark.
    last: f64,
    pub total: f64,
}

impl Correlated {
    /// Takes in a section with weight times sigma at both ends; gives the term between those two.
    pub fn add(&mut self, [behind, ahead]: [f64; 2], correlation: f64) -> f64 {
        self.total += 2.0 * behind * self.earlier;
        self.earlier = correlation * (self.earlier + self.last + behind);
        self.total += 2.0 * ahead * self.earlier;
        self.last = ahead;
        2.0 * behind * ahead * correlation
    }
}
