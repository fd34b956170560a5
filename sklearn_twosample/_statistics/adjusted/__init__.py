"""Statistics under covariates: score first, then adjust.

The scores are made from the values as they are, and then lose what the blocks and the
covariates predict of them. A test of their sums is the generalised covariance measure
of Shah and Peters (2020). Scores of residuals would keep the covariates' effect on the
shape, and a test would find that.
"""
