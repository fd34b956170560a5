"""The format of pickled estimators, and the upgrades from earlier ones."""
