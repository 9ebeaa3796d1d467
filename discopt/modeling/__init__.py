"""How a problem is stated: variables, expressions, arrays of them and comparisons."""

from typing import TYPE_CHECKING

from discopt._support.lazy import module_loader

if not TYPE_CHECKING:
    __getattr__ = module_loader(__name__)
