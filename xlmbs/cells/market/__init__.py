"""Reading ranges of market data: quotes, volatilities, histories of curves, and scenarios.

Each module turns a range into an object of the layers below. Opening a file is the work of `cells/files`.
"""
