"""Where samples differ: in which rows, and in which regions."""
