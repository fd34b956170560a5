"""For users' own statistics."""
