"""The covariance law, and models of covariance and degree variance."""
