"""The names that a QPLIB file can hold."""

from discopt.formats._algebraic.aliases import Naming, is_word


def _is_name(name: str) -> bool:
    return is_word(name) and "#" not in name


QPLIB_NAMES = Naming("#", _is_name, _is_name)
