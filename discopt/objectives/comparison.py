"""Another path to `discopt.modeling.comparison`, which released programs import."""

from discopt.modeling.comparison import Comparison

__all__ = ["Comparison"]
