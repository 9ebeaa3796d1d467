"""A picture of a run. Needs the `plot` extra."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from discopt.result import Progress, Result, StopReason

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_convergence(result: Result, axes: Axes | None = None) -> Axes:
    """Draw the best value and the bound against time, on `axes` or on a new pyplot figure.

    Until a feasible point is found, the least violation is drawn instead.
    """
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError(
            "plots need Matplotlib: install discopt's `plot` extra, or `pip install matplotlib`"
        ) from None
    axes = axes or pyplot.subplots(layout="constrained")[1]
    final = Progress(result.elapsed, result.nfev, result.fun, result.bound, result.violation)
    trace = [*result.trace, final]
    axes.set(xscale="log", xlabel="seconds", title=_title(result))
    if result.violation:
        _draw_violation(axes, trace)
        axes.set_yscale("log")  # A small violation must not look like none.
        axes.legend()
        return axes
    _draw_values(axes, result, [entry for entry in trace if math.isfinite(entry.fun)])
    if trace[0].violation:
        right = axes.twinx()
        _draw_violation(right, _until_feasible(trace))
        right.set_ylim(bottom=0)
        # The violation starts high on the left, and the values only later.
        right.legend(handles=[*axes.lines, *right.lines], loc="lower left")
    else:
        axes.legend()
    return axes


def _draw_values(axes: Axes, result: Result, trace: list[Progress]) -> None:
    times, values = [entry.elapsed for entry in trace], [entry.fun for entry in trace]
    axes.step(times, values, where="post", label="best value")
    axes.set_ylabel(f"objective ({result.sense})")
    if result.bound is None:
        return
    bounds = [math.nan if entry.bound is None else entry.bound for entry in trace]
    axes.step(times, bounds, where="post", linestyle="--", label="bound")
    _zoom_in(axes, result, trace)


def _zoom_in(axes: Axes, result: Result, trace: list[Progress]) -> None:
    """The start and the first bound are far out, and would flatten all that matters."""
    later = [v for entry in trace[1:] for v in (entry.fun, entry.bound) if v is not None]
    # A proof closes the gap at the very end, so its bound is shown from halfway.
    halfway = [e.bound for e in trace if e.bound is not None and e.elapsed <= result.elapsed / 2]
    gap_halfway = abs(result.fun - halfway[-1]) if halfway and result.proven else 0.0
    reach = max(3 * (result.gap or 0), 0.1 * abs(result.fun), gap_halfway)
    near = [v for v in later if abs(v - result.fun) <= reach]
    if near and (room := 0.2 * (max(near) - min(near))):
        axes.set_ylim(min(near) - room, max(near) + room)


def _draw_violation(axes: Axes, trace: list[Progress]) -> None:
    times, violations = [entry.elapsed for entry in trace], [entry.violation for entry in trace]
    axes.step(times, violations, where="post", color="tab:red", linestyle=":", label="violation")
    axes.set_ylabel("least violation")


def _until_feasible(trace: list[Progress]) -> list[Progress]:
    first = next(place for place, entry in enumerate(trace) if not entry.violation)
    return trace[: first + 1]


def _title(result: Result) -> str:
    if result.stop_reason is StopReason.INFEASIBLE:
        return "proven infeasible"
    if result.violation:
        return f"no feasible point was found, least violation {result.violation:.6g}"
    return f"{result.fun:.12g}, {'proven optimal' if result.proven else 'not proven optimal'}"
