"""The report's work: its two tests, and all that it says, as plain values."""
