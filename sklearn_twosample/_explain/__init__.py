"""How the samples differ, in words and pictures."""
