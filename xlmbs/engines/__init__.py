"""Pricing methods.

`catalogue` lists them all and chooses one. `closed_forms`, `induction` and `simulation` hold them, and do not import
each other. What they share lies here: `pricer` and `paths` are their interfaces, and `asset_swap` gives the
borrowers' swap rate on nodes and paths alike.
"""
