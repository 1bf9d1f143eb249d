//! The ways in which a computation can fail.

use std::fmt;

/// Why a computation gave no result.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Error {
    /// The input cannot be used; the text names the cause.
    Invalid(String),
    /// The caller asked the [`Job`](crate::Job) to stop.
    Cancelled,
}

/// The result of a computation that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Fails with [`Error::Invalid`] and a formatted message unless the condition holds.
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    };
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(cause) => f.write_str(cause),
            Self::Cancelled => f.write_str("cancelled"),
        }
    }
}

impl std::error::Error for Error {}
