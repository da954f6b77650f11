"""The files of Stock Synthesis, versions 3.24 and 3.30."""

from bayes_shark.inputs.stock_synthesis.stock import LENGTH_FLOOR, read_stock_synthesis

__all__ = ["LENGTH_FLOOR", "read_stock_synthesis"]
