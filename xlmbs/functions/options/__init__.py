"""The category Options: swaptions and caps at quoted volatilities.

Options under a model are in `rate_models`.
"""
