"""Drawing paths: a module for each rate model, and the random numbers that they share.

A simulator knows no product. A new one goes here and into `SIMULATORS` in `engines/catalogue.py`.
"""
