"""Another path to `discopt.modeling.arrays`, which released programs import."""

from discopt.modeling.arrays import ExpressionArray, binaries, integers

__all__ = ["ExpressionArray", "binaries", "integers"]
