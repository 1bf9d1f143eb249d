//! The vector path, chosen at run time, and the vector functions that `pulp` lacks.
//!
//! A kernel implements [`pulp::WithSimd`] and is run by [`dispatch`]. Everything that it calls
//! must be `#[inline(always)]`, or it is compiled without the vector instructions.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use pulp::{Arch, Simd, WithSimd};

use crate::{Error, Result};

/// The most `f32` lanes on any path: the padding that lets a loop read whole vectors.
pub const MAX_LANES: usize = 16;

static CHOSEN: AtomicUsize = AtomicUsize::new(0);

fn available() -> impl Iterator<Item = (&'static str, Arch)> {
    [
        #[cfg(target_arch = "x86_64")]
        pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))),
        #[cfg(target_arch = "x86_64")]
        pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))),
        #[cfg(target_arch = "aarch64")]
        pulp::aarch64::Neon::try_new().map(|simd| ("neon", Arch::Neon(simd))),
        Some(("scalar", Arch::Scalar)),
    ]
    .into_iter()
    .flatten()
}

fn chosen() -> (&'static str, Arch) {
    available()
        .nth(CHOSEN.load(Relaxed))
        .unwrap_or(("scalar", Arch::Scalar))
}

/// The paths that this processor has, fastest first.
pub fn paths() -> Vec<&'static str> {
    available().map(|(name, _)| name).collect()
}

/// The path in use.
pub fn path() -> &'static str {
    chosen().0
}

/// Chooses one of [`paths`] for all later work.
pub fn set_path(name: &str) -> Result<()> {
    let paths = paths();
    let index = paths.iter().position(|&path| path == name).ok_or_else(|| {
        let known = paths.join(", ");
        Error::Invalid(format!("no vector path '{name}' here; use one of {known}"))
    })?;
    CHOSEN.store(index, Relaxed);
    Ok(())
}

/// Runs a kernel on the path in use.
#[inline(always)]
pub fn dispatch<Kernel: WithSimd>(kernel: Kernel) -> Kernel::Output {
    chosen().1.dispatch(kernel)
}

/// The vector that starts at `values[start]`.
#[inline(always)]
pub fn load<Vector: bytemuck::Pod, Lane: bytemuck::Pod>(values: &[Lane], start: usize) -> Vector {
    let lanes = size_of::<Vector>() / size_of::<Lane>();
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[start..start + lanes]))
}

/// Writes a vector at `values[start]`.
#[inline(always)]
pub fn store<Vector: bytemuck::Pod, Lane: bytemuck::Pod>(
    values: &mut [Lane],
    start: usize,
    vector: Vector,
) {
    let lanes = size_of::<Vector>() / size_of::<Lane>();
    bytemuck::cast_slice_mut(&mut values[start..start + lanes])
        .copy_from_slice(bytemuck::bytes_of(&vector));
}

/// `1 / sqrt(x)` for positive normal `x`, to 3e-7.
///
/// Halving the exponent gives a first guess for Newton's iteration. That takes a fifth of the
/// time of a vector root and a division.
#[inline(always)]
pub fn reciprocal_root<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    let halved = simd.wrapping_dyn_shr_u32s(bytemuck::cast(x), simd.splat_u32s(1));
    let mut root: S::f32s = bytemuck::cast(simd.sub_u32s(simd.splat_u32s(0x5f37_5a86), halved));
    let minus_half = simd.mul_f32s(x, simd.splat_f32s(-0.5));
    for _ in 0..3 {
        let product = simd.mul_f32s(minus_half, root);
        root = simd.mul_f32s(
            root,
            simd.mul_add_e_f32s(product, root, simd.splat_f32s(1.5)),
        );
    }
    root
}
