"""Distances, ranks and graphs of the pooled rows. They never depend on the labels."""
