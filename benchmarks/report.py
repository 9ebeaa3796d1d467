"""Printing results as Markdown tables."""

import statistics


def heading(title, *columns):
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def figure(value, missed=False):
    """Three digits. A miss is marked as a lower bound."""
    return f"{'> ' * missed}{float(f'{value:.3g}'):,.10g}"


def mean_ratio(ratios, missed):
    if ratios:
        print(
            f"\nGeometric mean of the ratios: {figure(statistics.geometric_mean(ratios), missed)}"
        )
