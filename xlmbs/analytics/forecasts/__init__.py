"""The future of rates: simulated curves, forecasts and their back-tests, and the exposure of swaps.

Forecasts of prepayments are in `fitting/prepayment`, beside the fits that they test.
"""
