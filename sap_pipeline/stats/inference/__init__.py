"""Limits, p-values and degrees of freedom; pooling and resampling."""
