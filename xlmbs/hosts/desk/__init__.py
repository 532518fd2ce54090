"""Filling a desk's file: keeping what is given, and valuing the days that it touches."""
