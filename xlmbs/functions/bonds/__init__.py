"""The category Bonds: a bond's terms, price, spread, figures and cash flows.

`bond_rows` has what every function of a bond list shares, also those in `risk`.
"""
