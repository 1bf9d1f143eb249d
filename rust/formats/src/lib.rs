//! Parsers for the large text formats that geoplumb reads.
