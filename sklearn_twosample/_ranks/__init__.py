"""Tests on the ranks of one feature."""
