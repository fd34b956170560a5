"""Periods, the calendar and cycles, for the detector and the monitor."""
