//! Python's values and errors, to and from the core's.

use geoplumb_core::{Error, Lattice};
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

pyo3::import_exception!(geoplumb._geodesy.errors, InputError);

/// A contiguous vector from Python.
pub type VectorIn<'py> = PyReadonlyArray1<'py, f64>;
/// A matrix from Python, stored row by row.
pub type MatrixIn<'py> = PyReadonlyArray2<'py, f64>;
/// A vector for Python.
pub type VectorOut<'py> = Bound<'py, PyArray1<f64>>;
/// A matrix for Python.
pub type MatrixOut<'py> = Bound<'py, PyArray2<f64>>;

/// The exception for an error of the core.
pub fn exception(error: Error) -> PyErr {
    match error {
        Error::Invalid(cause) => InputError::new_err(cause),
        Error::Cancelled => PyKeyboardInterrupt::new_err(()),
    }
}

/// The slices of vectors that must be equally long.
pub fn columns<'a, const N: usize>(vectors: [&'a VectorIn<'_>; N]) -> PyResult<[&'a [f64]; N]> {
    let mut slices = [&[][..]; N];
    for (slice, vector) in slices.iter_mut().zip(vectors) {
        *slice = vector.as_slice()?;
    }
    if slices.iter().any(|slice| slice.len() != slices[0].len()) {
        let lengths = slices.map(<[f64]>::len);
        return Err(InputError::new_err(format!(
            "arrays differ in length: {lengths:?}"
        )));
    }
    Ok(slices)
}

/// The values of a matrix, row by row.
pub fn rows<'a>(matrix: &'a MatrixIn<'_>) -> PyResult<&'a [f64]> {
    matrix
        .as_array()
        .to_slice()
        .ok_or_else(|| InputError::new_err("a matrix must be stored row by row"))
}

/// Values stored row by row, as a matrix.
pub fn matrix(py: Python<'_>, shape: (usize, usize), values: Vec<f64>) -> PyResult<MatrixOut<'_>> {
    let array = Array2::from_shape_vec(shape, values);
    Ok(array
        .map_err(|cause| InputError::new_err(cause.to_string()))?
        .into_pyarray(py))
}

/// A `geoplumb._geodesy.lattice.Lattice`, which is in degrees.
#[derive(FromPyObject)]
pub struct LatticeIn {
    south: f64,
    west: f64,
    latitude_step: f64,
    longitude_step: f64,
    rows: usize,
    columns: usize,
}

impl From<LatticeIn> for Lattice {
    fn from(lattice: LatticeIn) -> Self {
        Self {
            south: lattice.south.to_radians(),
            west: lattice.west.to_radians(),
            latitude_step: lattice.latitude_step.to_radians(),
            longitude_step: lattice.longitude_step.to_radians(),
            rows: lattice.rows,
            columns: lattice.columns,
        }
    }
}
