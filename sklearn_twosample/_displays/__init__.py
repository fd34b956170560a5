"""Plots of fitted tests. Only drawing imports matplotlib."""
