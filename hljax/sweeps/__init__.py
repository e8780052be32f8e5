"""Grids of studies that are saved as they run, on one machine or on a cluster."""
