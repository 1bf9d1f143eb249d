//! The Stokes-Molodensky scheme.

use geoplumb_core::plumbline::{Anomaly, Scheme};
use pyo3::prelude::*;

use crate::convert::{LatticeIn, MatrixIn, MatrixOut, VectorIn, columns, matrix, rows};
use crate::runtime::run;

/// A `geoplumb._plumbline.stokes_molodensky.Zones`, whose cell is in degrees.
#[derive(FromPyObject)]
struct ZonesIn {
    rings: Vec<f64>,
    block: f64,
    cell: f64,
    cells: usize,
}

#[pyfunction]
fn plumbline_zones<'py>(
    py: Python<'py>,
    zones: ZonesIn,
    plate: f64,
    lattice: LatticeIn,
    heights: MatrixIn<'py>,
    anomalies: [VectorIn<'py>; 4],
    stations: [VectorIn<'py>; 3],
) -> PyResult<MatrixOut<'py>> {
    let scheme = Scheme {
        rings: &zones.rings,
        block: zones.block,
        cell: zones.cell.to_radians(),
        cells: zones.cells,
        plate,
    };
    let [latitude, longitude, bouguer, sigma] = columns(anomalies.each_ref())?;
    let anomalies = (0..latitude.len())
        .map(|k| Anomaly {
            latitude: latitude[k].to_radians(),
            longitude: longitude[k].to_radians(),
            bouguer: bouguer[k],
            sigma: sigma[k],
        })
        .collect();
    let [latitude, longitude, height] = columns(stations.each_ref())?;
    let stations: Vec<_> = (0..latitude.len())
        .map(|k| {
            [
                latitude[k].to_radians(),
                longitude[k].to_radians(),
                height[k],
            ]
        })
        .collect();
    let (lattice, heights) = (lattice.into(), rows(&heights)?);
    let parts = run(py, "plumb lines", |job| {
        scheme.evaluate(&lattice, heights, anomalies, &stations, job)
    })?;
    matrix(py, (parts.len(), 10), parts.into_flattened())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(plumbline_zones, module)?)
}
