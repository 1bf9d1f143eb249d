//! The terrain engine.

use geoplumb_core::terrain::{self, Base, Density, Integral, Point, Terrain};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::convert::{
    InputError, LatticeIn, MatrixIn, MatrixOut, VectorIn, VectorOut, columns, matrix, rows,
};
use crate::runtime::run;

#[derive(FromPyObject)]
enum DensityIn<'py> {
    Gridded(MatrixIn<'py>),
    Constant(f64),
}

/// A `geoplumb._terrain.engine.Columns`.
#[derive(FromPyObject)]
struct TerrainIn<'py> {
    lattice: LatticeIn,
    heights: MatrixIn<'py>,
    base: Option<MatrixIn<'py>>,
    density: DensityIn<'py>,
    water: f64,
    radius: f64,
    taper: f64,
    flat_tops: bool,
    planar: bool,
}

fn radians(degrees: &[f64]) -> Vec<f64> {
    degrees.iter().map(|angle| angle.to_radians()).collect()
}

#[pyfunction]
fn terrain_integrals<'py>(
    py: Python<'py>,
    masses: TerrainIn<'py>,
    latitude: VectorIn<'py>,
    longitude: VectorIn<'py>,
    height: VectorIn<'py>,
    lift: VectorIn<'py>,
    integral: &str,
) -> PyResult<MatrixOut<'py>> {
    let [latitude, longitude, height, lift] = columns([&latitude, &longitude, &height, &lift])?;
    let integral = match integral {
        "gravity" => Integral::Gravity,
        "horizontal" => Integral::Horizontal,
        "all" => Integral::All,
        "sheet" => Integral::Sheet,
        other => return Err(InputError::new_err(format!("unknown integral '{other}'"))),
    };
    let terrain = Terrain {
        lattice: masses.lattice.into(),
        heights: rows(&masses.heights)?,
        base: match &masses.base {
            Some(base) => Base::Surface(rows(base)?),
            None => Base::SeaLevel,
        },
        density: match &masses.density {
            DensityIn::Gridded(density) => Density::Gridded(rows(density)?),
            DensityIn::Constant(density) => Density::Constant(*density),
        },
        water: masses.water,
        radius: masses.radius,
        taper: masses.taper,
        flat_tops: masses.flat_tops,
        planar: masses.planar,
    };
    let results = run(py, "terrain", |job| {
        let point = |index: usize| Point {
            latitude: latitude[index].to_radians(),
            longitude: longitude[index].to_radians(),
            height: height[index],
            lift: lift[index],
        };
        let points: Vec<Point> = (0..latitude.len()).map(point).collect();
        terrain.integrate(&points, integral, job)
    })?;
    matrix(py, (results.len(), 5), results.into_flattened())
}

#[pyfunction]
fn terrain_coverage<'py>(
    py: Python<'py>,
    lattice: LatticeIn,
    heights: MatrixIn<'py>,
    latitude: VectorIn<'py>,
    longitude: VectorIn<'py>,
    radius: f64,
) -> PyResult<MatrixOut<'py>> {
    let (lattice, heights) = (lattice.into(), rows(&heights)?);
    let [latitude, longitude] = columns([&latitude, &longitude])?.map(radians);
    let results = run(py, "terrain", |job| {
        terrain::coverage(&lattice, heights, &latitude, &longitude, radius, job)
    })?;
    matrix(py, (results.len(), 2), results.into_flattened())
}

#[pyfunction]
fn terrain_surface<'py>(
    py: Python<'py>,
    lattice: LatticeIn,
    heights: MatrixIn<'py>,
    latitude: VectorIn<'py>,
    longitude: VectorIn<'py>,
) -> PyResult<VectorOut<'py>> {
    let (lattice, heights) = (lattice.into(), rows(&heights)?);
    let [latitude, longitude] = columns([&latitude, &longitude])?.map(radians);
    let results = run(py, "terrain", |_| {
        terrain::interpolate(&lattice, heights, &latitude, &longitude)
    })?;
    Ok(results.into_pyarray(py))
}

#[pyfunction]
fn terrain_smoothed<'py>(
    py: Python<'py>,
    lattice: LatticeIn,
    heights: MatrixIn<'py>,
    width: f64,
) -> PyResult<MatrixOut<'py>> {
    let (lattice, heights) = (lattice.into(), rows(&heights)?);
    let smoothed = run(py, "smoothing", |job| {
        terrain::smooth(&lattice, heights, width, job)
    })?;
    matrix(py, (lattice.rows, lattice.columns), smoothed)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(terrain_integrals, module)?)?;
    module.add_function(wrap_pyfunction!(terrain_coverage, module)?)?;
    module.add_function(wrap_pyfunction!(terrain_surface, module)?)?;
    module.add_function(wrap_pyfunction!(terrain_smoothed, module)?)
}
