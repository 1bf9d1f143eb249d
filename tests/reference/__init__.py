"""Plain-Python versions of the Rust kernels, to be read beside the reports."""
