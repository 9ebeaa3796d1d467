"""How the temperature falls during a search."""

from __future__ import annotations

from abc import abstractmethod
from typing import Protocol

import attrs

__all__ = ["Cooling", "GeometricCooling", "LinearCooling"]


class Cooling(Protocol):
    """The shape of a schedule. It is asked a few hundred times a search, always in Python."""

    @abstractmethod
    def temperature(self, progress: float, hot: float, cold: float, /) -> float:
        """A positive temperature for this share of the way, from 0 to 1."""


@attrs.frozen
class GeometricCooling(Cooling):
    """Fall by the same factor in each stage."""

    def temperature(self, progress: float, hot: float, cold: float, /) -> float:
        """From `hot` to `cold`."""
        return float(hot * (cold / hot) ** progress)


@attrs.frozen
class LinearCooling(Cooling):
    """Fall by the same amount in each stage, which spends more of the search hot."""

    def temperature(self, progress: float, hot: float, cold: float, /) -> float:
        """From `hot` to `cold`."""
        return hot * (1 - progress) + cold * progress
