"""What is worked out from prices.

`bonds` has spreads, risk and returns, and `figures` lists those that a sheet can ask for by name. `forecasts` has
the future of rates. Estimating a model is the work of `fitting`.
"""
