//! Bouguer anomalies, sorted so that those in a rectangle are quickly found.

use std::f64::consts::TAU;

use rayon::prelude::*;

use crate::{Result, ensure};

/// A simple Bouguer anomaly.
#[derive(Debug, Clone, Copy)]
pub struct Anomaly {
    /// Geodetic latitude.
    pub latitude: f64,
    /// Longitude, on any turn.
    pub longitude: f64,
    /// The anomaly.
    pub bouguer: f64,
    /// Its standard deviation.
    pub sigma: f64,
}

/// Anomalies by band of latitude, and from west to east in each.
pub struct Anomalies {
    band_height: f64,
    sorted: Vec<(i64, Anomaly)>,
}

impl Anomalies {
    pub fn new(anomalies: Vec<Anomaly>, band_height: f64) -> Result<Self> {
        let sound =
            |a: &Anomaly| (a.latitude + a.longitude + a.bouguer).is_finite() && a.sigma > 0.0;
        ensure!(
            anomalies.iter().all(sound),
            "each anomaly needs a position, a value and a positive sigma"
        );
        let mut sorted: Vec<_> = (anomalies.into_iter())
            .map(|mut anomaly| {
                anomaly.longitude = anomaly.longitude.rem_euclid(TAU);
                ((anomaly.latitude / band_height).floor() as i64, anomaly)
            })
            .collect();
        sorted.par_sort_by(|a, b| (a.0.cmp(&b.0)).then(a.1.longitude.total_cmp(&b.1.longitude)));
        Ok(Self {
            band_height,
            sorted,
        })
    }

    /// Gives `each` the anomalies within `reach` to the north and east, with those two offsets.
    pub fn visit(
        &self,
        latitude: f64,
        longitude: f64,
        reach: [f64; 2],
        mut each: impl FnMut([f64; 2], &Anomaly),
    ) {
        let band = |latitude: f64| (latitude / self.band_height).floor() as i64;
        for band in band(latitude - reach[0])..=band(latitude + reach[0]) {
            for turn in [-TAU, 0.0, TAU] {
                let middle = longitude.rem_euclid(TAU) + turn;
                let before = |longitude: f64| {
                    (self.sorted)
                        .partition_point(|(own, a)| (*own, a.longitude) < (band, longitude))
                };
                for (_, anomaly) in
                    &self.sorted[before(middle - reach[1])..before(middle + reach[1])]
                {
                    let north = anomaly.latitude - latitude;
                    if north.abs() <= reach[0] {
                        each([north, anomaly.longitude - middle], anomaly);
                    }
                }
            }
        }
    }
}
