"""Tests on the distances between all pairs of rows."""
