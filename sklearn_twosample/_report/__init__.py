"""One page on how the samples differ."""
