//! Spherical harmonics, Legendre polynomials and interpolation.

use geoplumb_core::harmonics::{Circles, Series};
use geoplumb_core::{interpolation, legendre};
use numpy::{IntoPyArray, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::convert::{MatrixIn, MatrixOut, VectorIn, VectorOut, columns, matrix, rows};
use crate::runtime::run;

#[pyfunction]
fn synthesize<'py>(
    py: Python<'py>,
    coefficients: (MatrixIn<'py>, MatrixIn<'py>, VectorIn<'py>),
    circles: (VectorIn<'py>, VectorIn<'py>),
    longitude: VectorIn<'py>,
    gradient: bool,
    grid: bool,
) -> PyResult<VectorOut<'py>> {
    let series = Series {
        cosine: rows(&coefficients.0)?,
        sine: rows(&coefficients.1)?,
        stride: coefficients.0.shape()[1],
        weights: coefficients.2.as_slice()?,
        gradient,
    };
    let [latitude, ratio] = columns([&circles.0, &circles.1])?;
    let (circles, longitude) = (Circles { latitude, ratio }, longitude.as_slice()?);
    let method = if grid {
        Series::on_grid
    } else {
        Series::at_points
    };
    let values = run(py, "Global model", |job| {
        method(&series, circles, longitude, job)
    })?;
    Ok(values.into_pyarray(py))
}

#[pyfunction]
fn legendre_series<'py>(
    py: Python<'py>,
    coefficients: VectorIn<'py>,
    x: VectorIn<'py>,
) -> PyResult<VectorOut<'py>> {
    let (coefficients, x) = (coefficients.as_slice()?, x.as_slice()?);
    Ok(run(py, "Kernel", |_| Ok(legendre::series(coefficients, x)))?.into_pyarray(py))
}

#[pyfunction]
fn legendre_moments<'py>(
    py: Python<'py>,
    weights: MatrixIn<'py>,
    x: VectorIn<'py>,
    degrees: usize,
) -> PyResult<MatrixOut<'py>> {
    let (count, weights, x) = (weights.shape()[0], rows(&weights)?, x.as_slice()?);
    let sums = run(py, "Kernel", |_| Ok(legendre::moments(weights, x, degrees)))?;
    matrix(py, (count, degrees), sums)
}

#[pyfunction]
fn interpolate<'py>(
    py: Python<'py>,
    grid: PyReadonlyArray3<'py, f64>,
    row: VectorIn<'py>,
    column: VectorIn<'py>,
) -> PyResult<MatrixOut<'py>> {
    let (shape, points) = (grid.as_array().dim().into(), columns([&row, &column])?);
    let grid = grid.as_array().to_slice().unwrap_or_default();
    let values = run(py, "Interpolation", |job| {
        interpolation::interpolate::<12>(grid, shape, points, job)
    })?;
    matrix(py, (points[0].len(), shape[2]), values)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(synthesize, module)?)?;
    module.add_function(wrap_pyfunction!(legendre_series, module)?)?;
    module.add_function(wrap_pyfunction!(legendre_moments, module)?)?;
    module.add_function(wrap_pyfunction!(interpolate, module)?)
}
