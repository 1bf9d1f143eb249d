//! Parsers for the large text formats that geoplumb reads.
//!
//! They take bytes, so files, compression and encodings are the caller's business. Lines end in
//! `\n` or `\r\n`.

pub mod gfc;
pub mod numbers;
pub mod records;
mod words;

use std::fmt;

/// What is wrong with a text, and where.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fault {
    /// The number of the line.
    pub line: usize,
    /// The cause, in words for the user.
    pub cause: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.cause)
    }
}

impl std::error::Error for Fault {}
