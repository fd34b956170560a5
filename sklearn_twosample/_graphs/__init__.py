"""Tests on a graph that joins nearby rows."""
