"""All the prose in which results are told. It sees findings, and never rows."""
