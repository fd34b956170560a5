"""From what the user passed to checked parameters and pooled samples."""
