"""What is priced along simulated paths: bonds, options and the securities of a pool.

The paths come from `simulators`, through the interface in `engines/paths.py`, so nothing here knows which rate
model it runs under.
"""
