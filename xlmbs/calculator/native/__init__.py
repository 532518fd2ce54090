"""Excel's own functions of values. `signatures.py` lists them all; those that steer a calculation are forms."""
