"""Models of errors and of signals: degree variances, and correlated errors on a grid."""
