"""The category Forecasts: principal components, forecasts of curves, and the exposure of swaps."""
