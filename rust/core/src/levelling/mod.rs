//! levelling
