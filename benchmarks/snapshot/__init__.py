"""The seeded outputs of every estimator under every design, to compare two commits."""
