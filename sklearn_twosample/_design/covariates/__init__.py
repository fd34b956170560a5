"""The adjustment for covariates: their terms, and the models fitted on them."""
