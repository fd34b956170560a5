"""Long simulations and timings. Run a script as ``python -m benchmarks.<name>``."""
