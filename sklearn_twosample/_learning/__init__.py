"""The test that trains a classifier."""
