"""Another path to `discopt.modeling.expression`, which released programs import."""

from discopt.modeling.expression import Expression, binary, element_of, integer, spin

__all__ = ["Expression", "binary", "element_of", "integer", "spin"]
