"""Problem files and saved results."""

from typing import TYPE_CHECKING

from discopt._support.lazy import loader

if not TYPE_CHECKING:
    __getattr__ = loader(__name__)
