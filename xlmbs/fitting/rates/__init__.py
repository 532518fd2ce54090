"""Calibrating rate models to caps and swaptions, and estimating them from a history of curves.

A module named `_fit` fits one model; the others hold the quotes and statistics that they share.
"""
