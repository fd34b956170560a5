"""How the samples differ, in words."""
