"""The numbers that people want from a distribution, each with a name."""

from hljax.quantities.base import Quantity
from hljax.quantities.members import AtPoint, Mean, Median, Parameter, Quantile, Reliability
from hljax.quantities.names import parse_quantity
