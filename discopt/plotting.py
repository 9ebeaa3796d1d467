"""A picture of a run. Needs the `plot` extra."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from discopt.result import Progress, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_convergence(result: Result, axes: Axes | None = None) -> Axes:
    """Draw the best value and the bound against time, on `axes` or on a new pyplot figure."""
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError(
            "plots need Matplotlib: install discopt's `plot` extra, or `pip install matplotlib`"
        ) from None
    axes = axes or pyplot.subplots(layout="constrained")[1]
    final = Progress(result.elapsed, result.nfev, result.fun, result.bound)
    trace = [entry for entry in (*result.trace, final) if math.isfinite(entry.fun)]
    times = [entry.elapsed for entry in trace]
    axes.step(times, [entry.fun for entry in trace], where="post", label="best value")
    if result.bound is not None:
        bounds = [math.nan if entry.bound is None else entry.bound for entry in trace]
        axes.step(times, bounds, where="post", linestyle="--", label="bound")
        # The start and the first bound are far out, and would flatten all that matters.
        later = [v for entry in trace[1:] for v in (entry.fun, entry.bound) if v is not None]
        near = [
            v
            for v in later
            if abs(v - result.fun) <= max(3 * (result.gap or 0), 0.1 * abs(result.fun))
        ]
        if near and (room := 0.2 * (max(near) - min(near))):
            axes.set_ylim(min(near) - room, max(near) + room)
    claim = "proven optimal" if result.proven else "not proven optimal"
    axes.set(xscale="log", xlabel="seconds", ylabel=f"objective ({result.sense})")
    axes.set_title(f"{result.fun:.12g}, {claim}")
    axes.legend()
    return axes
