"""When the rows of a log changed, and how."""
