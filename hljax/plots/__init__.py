"""Plots of a fit. Matplotlib is optional, and is imported only to draw."""
