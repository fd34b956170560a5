"""How two sides differ, in numbers: estimates, sets of rows, findings and ranks."""
