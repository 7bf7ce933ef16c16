"""Sources at a few instants, as maps."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evimeg._base import Array
from evimeg.plots.maps import USUAL, XYZ, draw_maps
from evimeg.plots.style import new_figure

SCALE = (0.2, "|current|, as a share of its peak")


def plot_snapshots(
    maps: pd.DataFrame, points_mm: Array, title: str, views: Sequence[str] = USUAL
) -> Figure:
    """A figure of `draw_snapshots` alone."""
    figure = new_figure(1, title)
    figure.set_figheight(0.5 + draw_snapshots(figure.subplots(), maps, points_mm, views))
    return figure


def draw_snapshots(
    panel: Axes, maps: pd.DataFrame, points_mm: Array, views: Sequence[str] = USUAL
) -> float:
    """A row per `method` and a column per `time_ms`, by `draw_maps`."""
    outline = pd.DataFrame(points_mm, columns=XYZ)
    placed = maps.join(outline, on="source").rename(columns={"size": "share"})
    grid = {
        (str(method), f"{time:g} ms"): own
        for method, rows in placed.groupby("method", sort=False)
        for time, own in rows.groupby("time_ms")
    }
    return draw_maps(panel, grid, outline, views, scale=SCALE)
