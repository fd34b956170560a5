"""Floors that keep a division finite. They are too small to change any other result."""

#: For a divisor in the data's units, which may be of any size.
TINY = 1e-300
#: For a divisor that is a share or a count, and so is usually near 1 or above.
SMALL = 1e-6
