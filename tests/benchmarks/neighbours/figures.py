"""Measured figures, their targets, and the table that shows both."""

import math
from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    value: float
    most: float | None  # None for a figure that is only shown.

    @property
    def is_met(self):
        return self.most is None or self.value <= self.most

    @property
    def shown(self):
        if math.isinf(self.value):
            return "never"
        return f"{self.value:.2f}" if isinstance(self.value, float) else str(self.value)


def print_table(figures_by_scene):
    """A row for each scene, and a column for each name. Scenes that lack a figure leave its cell empty."""
    targets = {figure.name: figure.most for figures in figures_by_scene.values() for figure in figures}
    rows = [["", *targets], ["At most", *("-" if most is None else str(most) for most in targets.values())]]
    for scene, figures in figures_by_scene.items():
        cells = {figure.name: figure.shown + ("" if figure.is_met else " MISSED") for figure in figures}
        rows.append([scene, *(cells.get(name, "") for name in targets)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print()
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def print_list(figures_by_scene):
    """A line for each figure, for those that few scenes share."""
    print()
    for scene, figures in figures_by_scene.items():
        for figure in figures:
            target = "" if figure.most is None else f" (at most {figure.most})"
            print(f"{scene}: {figure.name}: {figure.shown}{target}{'' if figure.is_met else ' MISSED'}")
