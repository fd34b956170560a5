"""Tests made of other tests, run on the same labellings."""
