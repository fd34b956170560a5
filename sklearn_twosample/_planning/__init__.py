"""Power and sample size, by simulation and by theory."""
