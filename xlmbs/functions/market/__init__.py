"""The category Market: building curves, and the rates read from them."""
