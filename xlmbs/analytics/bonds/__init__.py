"""A bond's OAS, sensitivities, scenarios and returns.

All of it asks a `Pricer` for values and knows no engine. The mathematics of a new bond figure goes here, its name
in `analytics/figures.py`, and a new worksheet function in `functions/bonds` or `functions/risk`.
"""
