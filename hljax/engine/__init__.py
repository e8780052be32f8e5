"""Compile pure functions, keep their programs, and run them over replications on every core or device."""
