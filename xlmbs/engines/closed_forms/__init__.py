"""Prices that are a formula.

Options in the Gaussian and CIR models, the market's quoting formulas, and bonds whose cash flows are fixed. Nothing
here steps through time.
"""
