"""Figures of the head_position study. The true position is zero."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evimeg.plots.style import COLOURS, Tables, legend_below, new_figure, styles


def _first_band(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["band"] == table["band"].iloc[0]]


def states(tables: Tables, title: str) -> Figure:
    """Martínez-Vargas figures 1 and 3."""
    courses, spectrum = _first_band(tables["courses"]), _first_band(tables["spectrum"])
    figure = new_figure(6.0, f"{title}: five states, {courses['band'].iloc[0]}")
    panels = figure.subplot_mosaic("aaab;aaab;cccd;eeed")
    time, sources = courses["time_s"], courses.filter(like="source_")
    panels["a"].plot(time, sources.to_numpy() / 60 + np.arange(6), color="0.2", linewidth=0.6)
    panels["a"].set(ylabel="source (0 is always active)", xlabel="time (s)")
    panels["c"].plot(time, courses["sensor"], color="0.2", linewidth=0.6)
    panels["c"].set(ylabel="a sensor (SD)", xlabel="time (s)")
    panels["e"].step(time, courses["state"] + 1, color="black", label="simulated state")
    panels["e"].step(time, courses["found"] + 1, "--", color=COLOURS[1], label="the HMM's")
    panels["e"].set(ylabel="state", xlabel="time (s)")
    panels["b"].plot(spectrum["index"], spectrum["value"], "o-", color=COLOURS[0], markersize=3)
    panels["b"].set(xlabel="component", ylabel="singular value over the first")
    panels["d"].set_visible(False)
    return legend_below(figure, panels["e"])


def covariances(tables: Tables, title: str) -> Figure:
    """Martínez-Vargas figure 5."""
    table = _first_band(tables["matrices"])
    figure = new_figure(5.4, f"{title}: covariances of the first spatial modes, and divergences")
    groups = table.groupby("segmentation", sort=False)
    panels = figure.subplots(len(groups), groups["matrix"].nunique().max(), squeeze=False)
    divergence = table["matrix"] == "divergence"
    top, farthest = (
        table.loc[~divergence, "value"].abs().max(),
        table.loc[divergence, "value"].max(),
    )
    for panel in panels.flat:
        panel.set_axis_off()
    for row, (how, rows) in zip(panels, groups, strict=True):
        for k, (name, cells) in enumerate(rows.groupby("matrix", sort=False)):
            matrix = cells.pivot(index="row", columns="column", values="value")
            if name == "divergence":
                nats = row[-1].imshow(matrix, cmap="viridis", vmin=0, vmax=farthest)
            else:
                values = row[k - 1].imshow(matrix, cmap="RdBu_r", vmin=-top, vmax=top)
            row[k - 1].set_title(f"{how}\n{name}", fontsize="small")
    figure.colorbar(
        values,
        ax=panels[:, :-1],
        location="bottom",
        shrink=0.5,
        label="covariance (scaled channels)",
    )
    figure.colorbar(nats, ax=panels[:, -1], label="symmetric KL divergence (nats)", shrink=0.6)
    return figure


def profiles(tables: Tables, title: str) -> Figure:
    """Martínez-Vargas figure 6, for each band."""
    bands = tables["posteriors"].groupby("band", sort=False)
    figure = new_figure(0.9 + 2.3 * len(bands), f"{title}: the head's position along each axis")
    panels = figure.subplots(len(bands), 3, squeeze=False)
    for row, (band, table) in zip(panels, bands, strict=True):
        for panel, axis in zip(row, "xyz", strict=True):
            curves = table[table["axes"] == axis].groupby("segmentation", sort=False)
            for (how, curve), style in zip(curves, styles(), strict=False):
                panel.plot(curve["first_mm"], curve["log_posterior"], label=how, **style)
            panel.set_xlabel(f"{axis} (mm)")
        row[0].set_ylabel(f"{band}\nlog posterior (nats)")
    return legend_below(figure, panels[0, 0])


def maps(tables: Tables, title: str) -> Figure:
    """Martínez-Vargas figure 7."""
    table = _first_band(tables["posteriors"])
    groups = table.groupby("segmentation", sort=False)
    figure = new_figure(7.6, f"{title}: family posteriors, {table['band'].iloc[0]}")
    panels = figure.subplots(len(groups), 3, squeeze=False)
    for row, (how, rows) in zip(panels, groups, strict=True):
        for panel, plane in zip(row, ("xy", "xz", "yz"), strict=True):
            cells = rows[rows["axes"] == plane]
            grid, inside = (
                cells.pivot(index="second_mm", columns="first_mm", values="log_posterior"),
                cells[cells["in_95"]],
            )
            image = panel.pcolormesh(
                grid.columns, grid.index, np.exp(grid), vmin=0, vmax=1, cmap="Blues"
            )
            panel.plot(
                inside["first_mm"],
                inside["second_mm"],
                "o",
                color=COLOURS[1],
                mfc="none",
                ms=12,
                mew=2,
                label="95% set",
            )
            panel.plot(0, 0, "+", color=COLOURS[5], markersize=9, label="truth")
            panel.set(aspect="equal", xlabel=f"{plane[0]} (mm)", ylabel=f"{plane[1]} (mm)")
            panel.set_title(how, fontsize="medium")
    figure.colorbar(image, ax=panels, label="posterior probability", shrink=0.5)
    return legend_below(figure, panels[0, 0])
