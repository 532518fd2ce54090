"""Building lattices: the exact Gaussian grid, the trinomial tree and Crank-Nicolson.

Each gives a `Lattice`, the state prices from one date to the next, and knows no product. A new kind of lattice goes
here and into `methods.METHODS`; everything in the folder above is then priced on it.
"""
