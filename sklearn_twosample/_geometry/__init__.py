"""Distances, ranks and graphs of the pooled rows: made once, blind to the labels."""
