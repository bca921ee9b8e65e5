"""A node as a process: its sources of measurements, its clock and its network."""
