"""Counts the instructions of an epoch on emulated processors."""
