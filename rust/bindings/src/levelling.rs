//! Height systems, levelling lines, networks and cells. SI units and radians, but for a lattice.

use geoplumb_core::Lattice;
use geoplumb_core::levelling::systems::{self, Conventions, Formula, System};
use geoplumb_core::levelling::{cells, line, network};
use geoplumb_core::surface::Basis;
use numpy::{IntoPyArray, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::convert::{
    InputError, LatticeIn, MatrixOut, VectorIn, VectorOut, columns, exception, matrix,
};
use crate::runtime::run;

/// Normal gravity and the legacy formula, the reference gravity and the plate's gradient.
type ConventionsIn = ([f64; 6], [f64; 6], f64, f64);

fn conventions(
    (normal, legacy, reference_gravity, plate_gradient): ConventionsIn,
) -> (Conventions, Formula) {
    let normal_gravity = Formula(normal);
    (
        Conventions {
            normal_gravity,
            reference_gravity,
            plate_gradient,
        },
        Formula(legacy),
    )
}

fn system(name: &str) -> PyResult<System> {
    match name {
        "dynamic" => Ok(System::Dynamic),
        "helmert" => Ok(System::Helmert),
        "vignal" => Ok(System::Vignal),
        "normal" => Ok(System::Normal),
        _ => Err(InputError::new_err(format!(
            "unknown height system '{name}'"
        ))),
    }
}

#[pyfunction]
fn convert_heights<'py>(
    py: Python<'py>,
    marks: [VectorIn<'py>; 3],
    source: Option<&str>,
    target: Option<&str>,
    definitions: ConventionsIn,
) -> PyResult<MatrixOut<'py>> {
    let [latitude, gravity, value] = columns(marks.each_ref())?;
    let ends = [
        source.map(system).transpose()?,
        target.map(system).transpose()?,
    ];
    let (conventions, _) = conventions(definitions);
    let convert =
        |k: usize| systems::convert(ends, &conventions, latitude[k], gravity[k], value[k]);
    let rows = py.detach(|| (0..value.len()).flat_map(convert).collect());
    matrix(py, (value.len(), 3), rows)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct LineSettings {
    datum: String,
    variance_rate: f64,
    raw: bool,
    approximate: bool,
    uncorrelated: bool,
}

#[pyfunction]
fn correct_lines<'py>(
    py: Python<'py>,
    marks: [VectorIn<'py>; 10],
    revisit: PyReadonlyArray1<'py, i64>,
    starts: PyReadonlyArray1<'py, usize>,
    definitions: ConventionsIn,
    settings: LineSettings,
) -> PyResult<MatrixOut<'py>> {
    let [
        latitude,
        longitude,
        height,
        sigma_height,
        anomaly,
        sigma_anomaly,
        coupling,
        correlation_length,
        length,
        sigma_difference,
    ] = columns(marks.each_ref())?;
    let (revisit, starts) = (revisit.as_slice()?, starts.as_slice()?);
    let marks = line::Marks {
        latitude,
        longitude,
        height,
        sigma_height,
        anomaly,
        sigma_anomaly,
        coupling,
        correlation_length,
        length,
        sigma_difference,
        revisit,
    };
    let (conventions, legacy) = conventions(definitions);
    let settings = line::Settings {
        conventions,
        legacy,
        datum: system(&settings.datum)?,
        variance_rate: settings.variance_rate,
        raw: settings.raw,
        approximate: settings.approximate,
        uncorrelated: settings.uncorrelated,
    };
    // NumPy asks the system for huge pages, which makes so large a result much cheaper to fill.
    let results = PyArray2::zeros(py, [line::RESULTS, latitude.len()], false);
    let mut guard = results.readwrite();
    let out = guard.as_slice_mut()?;
    run(py, "levelling", |job| {
        line::correct(&marks, starts, &settings, out, job)
    })?;
    Ok(results.clone())
}

#[pyfunction]
fn adjust_network<'py>(
    py: Python<'py>,
    ends: [PyReadonlyArray1<'py, usize>; 2],
    observed: [VectorIn<'py>; 2],
    known: [VectorIn<'py>; 2],
    free: bool,
) -> PyResult<([VectorOut<'py>; 4], f64, usize, usize)> {
    let (from, to) = (ends[0].as_slice()?, ends[1].as_slice()?);
    let [difference, sigma] = columns(observed.each_ref())?;
    let observations = network::Observations {
        from,
        to,
        difference,
        sigma,
    };
    let [value, sigma] = columns(known.each_ref())?;
    let datum = network::Datum { value, sigma, free };
    let result = run(py, "adjusting", |job| {
        network::adjust(&observations, &datum, job)
    })?;
    let vectors = [
        result.value,
        result.variance,
        result.residual,
        result.redundancy,
    ];
    Ok((
        vectors.map(|vector| vector.into_pyarray(py)),
        result.sum_of_squares,
        result.degrees_of_freedom,
        result.parts,
    ))
}

#[pyfunction]
fn predict_cells<'py>(
    py: Python<'py>,
    centres: LatticeIn,
    survey: [VectorIn<'py>; 6],
    terms: Vec<(usize, usize)>,
    fewest_points: usize,
    lines: [Vec<f64>; 4],
    definitions: ConventionsIn,
) -> PyResult<MatrixOut<'py>> {
    let [
        latitude,
        longitude,
        anomaly,
        sigma_anomaly,
        height,
        sigma_height,
    ] = columns(survey.each_ref())?;
    let survey = cells::Survey {
        position: [latitude, longitude],
        anomaly: [anomaly, sigma_anomaly],
        height: [height, sigma_height],
    };
    let [azimuths, lengths, nodes, weights] = &lines;
    let (conventions, legacy) = conventions(definitions);
    let lines = cells::Lines {
        azimuths,
        lengths,
        quadrature: [nodes, weights],
        conventions,
        legacy,
        fewest_points,
    };
    let (centres, basis) = (
        Lattice::from(centres),
        Basis::new(terms).map_err(exception)?,
    );
    let table = run(py, "cells", |job| {
        cells::predict(&centres, &survey, &basis, &lines, job)
    })?;
    matrix(
        py,
        (centres.nodes(), cells::SUMMARY + 3 * azimuths.len()),
        table,
    )
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(convert_heights, module)?)?;
    module.add_function(wrap_pyfunction!(correct_lines, module)?)?;
    module.add_function(wrap_pyfunction!(adjust_network, module)?)?;
    module.add_function(wrap_pyfunction!(predict_cells, module)?)
}
