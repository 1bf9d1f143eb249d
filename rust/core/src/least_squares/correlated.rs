//! Making correlated observations independent, by the Cholesky factor of their covariance.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{MatMut, MatRef, Par};
use rayon::prelude::*;

use crate::{Job, Result, ensure};

/// Vectors solved at once. It does not depend on the threads, so neither does the result.
const VECTORS: usize = 192;

/// Replaces a symmetric matrix by its lower Cholesky factor, column by column.
pub fn cholesky(matrix: &mut [f64], size: usize) -> Result<()> {
    ensure!(
        matrix.len() == size * size,
        "a covariance matrix must be square"
    );
    let scratch = cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
    let outcome = cholesky_in_place(
        MatMut::from_column_major_slice_mut(matrix, size, size),
        Default::default(),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    );
    ensure!(
        outcome.is_ok(),
        "the covariance matrix is not positive definite"
    );
    for column in 1..size {
        matrix[column * size..][..column].fill(0.0);
    }
    Ok(())
}

/// Multiplies each of `vectors`, which lie one after another, by the inverse of `factor`.
pub fn solve_lower(factor: &[f64], size: usize, vectors: &mut [f64], job: &Job) -> Result<()> {
    ensure!(
        size > 0 && factor.len() == size * size && vectors.len().is_multiple_of(size),
        "the covariance matrix and the observations differ in size"
    );
    let factor = MatRef::from_column_major_slice(factor, size, size);
    job.expect(vectors.len() / size);
    vectors.par_chunks_mut(VECTORS * size).try_for_each(|part| {
        let count = part.len() / size;
        let part = MatMut::from_column_major_slice_mut(part, size, count);
        solve_lower_triangular_in_place(factor, part, Par::Seq);
        job.advance(count)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_matrix_has_its_known_factor() {
        let mut matrix = [4.0, 2.0, 2.0, 10.0];
        cholesky(&mut matrix, 2).unwrap();
        assert_eq!(matrix, [2.0, 1.0, 0.0, 3.0]);
        let mut vector = [2.0, 7.0];
        solve_lower(&matrix, 2, &mut vector, &Job::default()).unwrap();
        assert!((vector[0] - 1.0).abs() + (vector[1] - 2.0).abs() < 1e-15);
        assert!(cholesky(&mut [1.0, 2.0, 2.0, 1.0], 2).is_err());
    }
}
