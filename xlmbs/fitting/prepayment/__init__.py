"""All estimation of prepayment models, and their forecasts over a history.

`past_terms`, `past_rates` and `features` say what was known on each notice date, each building on the last.
A module named `_fit` holds one model's mathematics, `estimators` joins the two, and
`forecast_errors` scores the result.
"""
