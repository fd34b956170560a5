"""The search for changes in a log. ``analysis.analyse`` takes its steps in order.

========  ==========================================================================
period    The rows with one time.
cell      A run of periods, averaged. It is one period, except in a very long log.
source    One score of a column: its numbers, a category, or its missing values.
edge      The index of the first row, period or cell of a run. Edges end with a total.
split     An edge at which there may be a change.
segment   The cells between two neighbouring changes.
stretch   The cells between two edges, in which one more change is sought.
lead      By how much one log-likelihood, or log-posterior, exceeds another.
memory    Autocorrelation: a cell resembles those before it, though nothing changed.
wander    A memory so long, or a trend, that the series strays far from its mean.
position  A cell's index on a regular grid of time, which has room for absent periods.
========  ==========================================================================
"""
