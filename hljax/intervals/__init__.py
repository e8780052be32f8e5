"""Interval methods. They are pure, so that a study can score them."""

from hljax.intervals.base import IntervalMethod
