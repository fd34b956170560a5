"""Sums, ranks and counts under a batch of labellings: what sees the labels."""
