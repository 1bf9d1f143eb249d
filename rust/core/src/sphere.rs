//! Geometry on the unit sphere.

/// The unit vector of a point.
pub fn unit_vector(latitude: f64, longitude: f64) -> [f64; 3] {
    let ((z, across), (sin, cos)) = (latitude.sin_cos(), longitude.sin_cos());
    [across * cos, across * sin, z]
}

/// The square of the chord between two unit vectors.
#[inline(always)]
pub fn chord_squared(a: &[f64; 3], b: &[f64; 3]) -> f64 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2)
}

/// The direct problem: the latitude reached, and the change of longitude. Each argument is the
/// sine and the cosine of its angle.
pub fn travel(latitude: (f64, f64), distance: (f64, f64), azimuth: (f64, f64)) -> (f64, f64) {
    let north = distance.0 * azimuth.1;
    let z = latitude.0 * distance.1 + latitude.1 * north;
    let (x, y) = (
        latitude.1 * distance.1 - latitude.0 * north,
        distance.0 * azimuth.0,
    );
    (z.atan2((x * x + y * y).sqrt()), y.atan2(x))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_journey_ends_at_its_distance() {
        let (end, east) = travel((-1.0_f64).sin_cos(), 0.2_f64.sin_cos(), 4.0_f64.sin_cos());
        let chord = chord_squared(&unit_vector(-1.0, 0.0), &unit_vector(end, east)).sqrt();
        assert!((chord - 2.0 * 0.1_f64.sin()).abs() < 1e-15 && east < 0.0 && end < -1.0);
    }
}
