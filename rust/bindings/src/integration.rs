//! Integration over a cap.

use geoplumb_core::integration::{self, Kernel, Nodes};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::convert::{LatticeIn, VectorIn, VectorOut, columns};
use crate::runtime::run;

/// A `geoplumb._field.integration._SplitKernel`.
#[derive(FromPyObject)]
struct KernelIn {
    slope: bool,
    far: Vec<[f32; 4]>,
    core: f64,
    rim: f64,
    ramp: f64,
    near: Vec<[f64; 2]>,
}

impl From<KernelIn> for Kernel {
    fn from(
        KernelIn {
            slope,
            far,
            core,
            rim,
            ramp,
            near,
        }: KernelIn,
    ) -> Self {
        Self {
            slope,
            far,
            core,
            rim,
            ramp,
            near,
        }
    }
}

#[pyfunction]
fn integrate_at_stations<'py>(
    py: Python<'py>,
    kernel: KernelIn,
    lattice: LatticeIn,
    values: VectorIn<'py>,
    squared: bool,
    stations: (VectorIn<'py>, VectorIn<'py>),
) -> PyResult<VectorOut<'py>> {
    let (kernel, lattice) = (kernel.into(), lattice.into());
    let (values, stations) = (values.as_slice()?, columns([&stations.0, &stations.1])?);
    let sums = run(py, "Integration", |job| {
        integration::at_stations(&kernel, &lattice, values, squared, stations, job)
    })?;
    Ok(sums.into_pyarray(py))
}

#[pyfunction]
fn integrate_on_nodes<'py>(
    py: Python<'py>,
    kernel: KernelIn,
    lattice: LatticeIn,
    layers: VectorIn<'py>,
    squared: bool,
    first: [isize; 2],
    size: [usize; 2],
) -> PyResult<VectorOut<'py>> {
    let (kernel, lattice, layers) = (kernel.into(), lattice.into(), layers.as_slice()?);
    let nodes = Nodes { first, size };
    let sums = run(py, "Integration", |job| {
        integration::on_nodes(&kernel, &lattice, layers, squared, nodes, job)
    })?;
    Ok(sums.into_pyarray(py))
}

#[pyfunction]
fn integration_weights<'py>(
    py: Python<'py>,
    kernel: KernelIn,
    lattice: LatticeIn,
    stations: (VectorIn<'py>, VectorIn<'py>),
) -> PyResult<Bound<'py, PyArray1<f32>>> {
    let (kernel, lattice) = (kernel.into(), lattice.into());
    let stations = columns([&stations.0, &stations.1])?;
    let weights = run(py, "Covariance", |job| {
        integration::weights_at_stations(&kernel, &lattice, stations, job)
    })?;
    Ok(weights.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(integrate_at_stations, module)?)?;
    module.add_function(wrap_pyfunction!(integrate_on_nodes, module)?)?;
    module.add_function(wrap_pyfunction!(integration_weights, module)?)
}
