"""All estimation of prepayment models, and their forecasts over a history.

`features` says what was known on each notice date, a module named `_fit` holds one model's mathematics,
`estimators` joins the two, and `forecast_errors` scores the result.
"""
