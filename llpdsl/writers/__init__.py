"""From results to what people and other programs read. A `Report` is what to say; each other file is one format."""

from llpdsl.writers.report import Report
from llpdsl.writers.table import Table

__all__ = ["Report", "Table"]
