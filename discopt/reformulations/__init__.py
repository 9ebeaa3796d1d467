"""The built-in reformulations, one to a file."""

from typing import TYPE_CHECKING

from discopt._support.lazy import module_loader

if not TYPE_CHECKING:
    __getattr__ = module_loader(__name__)
