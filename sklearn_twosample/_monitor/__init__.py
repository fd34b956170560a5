"""Watching periods as they come, with a promised run length."""
