//! Exact flat-topped prisms (Nagy, Papp and Benedek 2000).

use super::Terrain;
use super::frame::Frame;
use super::kernel::{HORIZONTAL, POTENTIAL};
use super::patch::Patch;

/// The antiderivatives at a corner: down, north, east, potential.
fn corner<const PARTS: u8>(x: f64, y: f64, z: f64) -> [f64; 4] {
    let r = (x * x + y * y + z * z).sqrt();
    // Where a logarithm or an angle is undefined, its factor is zero.
    let log = |a: f64, rest: f64| match (rest > 0.0, a >= 0.0) {
        (false, _) => 0.0,
        (true, true) => (a + r).ln(),
        (true, false) => (rest / (r - a)).ln(),
    };
    let arc = |a: f64, product: f64| {
        if a == 0.0 {
            0.0
        } else {
            a * (product / (a * r)).atan()
        }
    };
    let (log_x, log_y) = (log(x, y * y + z * z), log(y, x * x + z * z));
    let arc_z = arc(z, x * y);
    let down = x * log_y + y * log_x - arc_z;
    if PARTS & (HORIZONTAL | POTENTIAL) == 0 {
        return [down, 0.0, 0.0, 0.0];
    }
    let (log_z, arc_x, arc_y) = (log(z, x * x + y * y), arc(x, y * z), arc(y, x * z));
    let logs = x * y * log_z + y * z * log_x + z * x * log_y;
    [
        down,
        arc_y - x * log_z - z * log_x,
        arc_x - y * log_z - z * log_y,
        logs - 0.5 * (x * arc_x + y * arc_y + z * arc_z),
    ]
}

/// Adds a prism with limits to the east, to the north and upward, counted from the point.
fn add_prism<const PARTS: u8>([x, y, z]: [[f64; 2]; 3], density: f64, total: &mut [f64; 4]) {
    if density == 0.0 || z[0] == z[1] {
        return;
    }
    for index in 0..8_usize {
        let sign = if index.count_ones() % 2 == 1 {
            1.0
        } else {
            -1.0
        };
        let values = corner::<PARTS>(x[index & 1], y[index >> 1 & 1], z[index >> 2]);
        for (total, value) in total.iter_mut().zip(values) {
            *total += sign * density * value;
        }
    }
}

/// Adds the point's own cell and its neighbours to `total`, and takes their mass off the patch.
pub fn take_nearest<const PARTS: u8>(
    terrain: &Terrain,
    frame: &Frame,
    patch: &mut Patch,
    total: &mut [f64; 4],
) {
    let around = |place: f64, step: f64| {
        let (own, more) = ((place + 0.5) as i64, (frame.cell / step).round() as i64);
        (own - more..=own + more).map(move |node| (node, (node as f64 - place) * step))
    };
    let sides = |middle: f64, step: f64| [middle - 0.5 * step, middle + 0.5 * step];
    for (row, north) in around(frame.row, frame.row_step) {
        for (column, east) in around(frame.column, frame.column_step) {
            let node =
                (row - patch.south) as usize * patch.columns + (column - patch.west) as usize;
            let square = north * north + east * east;
            let t = ((frame.rim - square.sqrt()) / frame.rim_width).clamp(0.0, 1.0);
            let weight = t * t * (3.0 - 2.0 * t);
            let density = f64::from(std::mem::take(&mut patch.density[node]));
            let (x, y) = (sides(east, frame.column_step), sides(north, frame.row_step));
            let drop = frame.drop * square;
            let z = [patch.base[node], patch.top[node]].map(|z| f64::from(z) - drop);
            add_prism::<PARTS>([x, y, z], weight * density, total);
            let submerged = z.map(|z| z.min(f64::from(-frame.height as f32) - drop));
            add_prism::<PARTS>(
                [x, y, submerged],
                -weight * density.min(terrain.water),
                total,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_distant_cube_acts_as_a_point() {
        let mut total = [0.0; 4];
        add_prism::<7>(
            [[19.5, 20.5], [-30.5, -29.5], [-60.5, -59.5]],
            1.0,
            &mut total,
        );
        let exact = [60.0, -30.0, 20.0, 4900.0].map(|value| value / 70_f64.powi(3));
        for (value, exact) in total.into_iter().zip(exact) {
            assert!(
                (value / exact - 1.0).abs() < 1e-6,
                "{value} against {exact}"
            );
        }
    }
}
