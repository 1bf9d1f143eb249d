//! `geoplumb._core`: checks shapes, releases the GIL, calls the core and maps its errors.

mod convert;
mod formats;
mod gridding;
mod harmonics;
mod integration;
mod least_squares;
mod levelling;
mod plumbline;
mod runtime;
mod surface;
mod terrain;
mod zones;

use pyo3::prelude::*;

// The GIL keeps a fork from copying the pool's lock while it is held.
#[pymodule(gil_used = true)]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    formats::register(module)?;
    gridding::register(module)?;
    harmonics::register(module)?;
    integration::register(module)?;
    least_squares::register(module)?;
    levelling::register(module)?;
    plumbline::register(module)?;
    runtime::register(module)?;
    surface::register(module)?;
    terrain::register(module)?;
    zones::register(module)
}
