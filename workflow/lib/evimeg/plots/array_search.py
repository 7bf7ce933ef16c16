"""Figures of the array_search study. The true position is zero."""

from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evimeg.plots.style import COLOURS, Tables, draw_region, legend_below, new_figure

PLANES = [[f"{a}_mm", f"{b}_mm"] for a, b in combinations("xyz", 2)]


def arc(tables: Tables, title: str) -> Figure:
    """Duque figures 3.7, 5.6 and B.1."""
    groups = tables["paths"].query("dimensions == 1").groupby("covariance", sort=False)
    figure = new_figure(0.6 + 2.5 * len(groups), f"{title}: searches along an arc")
    rows = figure.subplots(len(groups), 4, squeeze=False)
    for (walk, energy, density, ascent), (covariance, paths) in zip(rows, groups, strict=True):
        chains = paths.query("search == 'metropolis'")
        for (_, chain), colour in zip(chains.groupby("run"), COLOURS, strict=False):
            walk.plot(chain["step"], chain["arc_mm"], color=colour, linewidth=0.7)
            drop = chain["free_energy"] - chains["free_energy"].max()
            energy.plot(chain["step"], drop, color=colour, linewidth=0.7)
        kept = chains.loc[chains["step"] > chains["step"].max() / 2, "arc_mm"]
        density.hist(kept, np.arange(-20.5, 21), density=True, color=COLOURS[0])
        density.axhline(1 / 40, color="black", linestyle=":")
        for _, path in paths.query("search == 'gradient'").groupby("run"):
            ascent.plot(path["step"], path["arc_mm"], color=COLOURS[0], linewidth=0.7)
        walk.set(xlabel="Metropolis step", ylabel="error (mm)")
        walk.set_title(covariance, fontsize="medium")
        energy.set(xlabel="Metropolis step", ylabel="free energy (nats)")
        density.set(xlabel="error (mm)", ylabel="prior, posterior (1/mm)")
        ascent.set(xlabel="gradient step", ylabel="error (mm)")
    return figure


def volume(tables: Tables, title: str) -> Figure:
    """Duque figures 3.8, 5.7 and B.2."""
    groups = tables["paths"].query("dimensions == 3").groupby("covariance", sort=False)
    figure = new_figure(0.9 + 2.7 * len(groups), f"{title}: searches in a 40 mm cube")
    rows = figure.subplots(len(groups), 3, squeeze=False)
    for row, (covariance, paths) in zip(rows, groups, strict=True):
        chains = paths.query("search == 'metropolis'")
        kept = chains[chains["step"] > chains["step"].max() / 2]
        for panel, plane in zip(row, PLANES, strict=True):
            panel.plot(*chains[plane].to_numpy().T, ".", color="0.7", ms=2, label="Metropolis")
            middle, cov = kept[plane].mean().to_numpy(), kept[plane].cov().to_numpy()
            draw_region(panel, middle, cov, 3, color="black", label="its 95% region")
            for run, path in paths.query("search == 'gradient'").groupby("run"):
                style = {"color": COLOURS[0], "markevery": [-1], "lw": 1, "ms": 4}
                panel.plot(
                    *path[plane].to_numpy().T, "o-", label=None if run else "ascent", **style
                )
            _finish(panel, plane, covariance)
            panel.set(xlim=(-21, 21), ylim=(-21, 21))
    return legend_below(figure, rows[0, 0])


def source(tables: Tables, title: str) -> Figure:
    """Duque figure 3.9."""
    groups = tables["peaks"].groupby("covariance", sort=False)
    figure = new_figure(0.9 + 2.7 * len(groups), f"{title}: the source's peak over geometries")
    rows = figure.subplots(len(groups), 3, squeeze=False, sharex=True, sharey=True)
    for row, (covariance, peaks) in zip(rows, groups, strict=True):
        for panel, plane in zip(row, PLANES, strict=True):
            for name, colour, marker in (("prior", COLOURS[4], "o"), ("posterior", "black", "s")):
                points = peaks.loc[peaks["geometries"] == name, plane]
                panel.plot(
                    *points.to_numpy().T, marker, color=colour, ms=3, label=f"{name}, 95% region"
                )
                draw_region(
                    panel, points.mean().to_numpy(), points.cov().to_numpy(), 3, color=colour
                )
            _finish(panel, plane, covariance)
    return legend_below(figure, rows[0, 0])


def cost(tables: Tables, title: str) -> Figure:
    """Duque figure C.2, with the error that each search pays for its speed."""
    summary, figure = tables["summary"], new_figure(3.4, f"{title}: cost and error, medians")
    names = [f"{row.search}, {row.dimensions}D, {row.covariance}" for row in summary.itertuples()]
    left, right = figure.subplots(1, 2, sharey=True)
    left.barh(names, summary["evaluations"], color=COLOURS[0])
    right.barh(names, summary["error_mm"], color=COLOURS[1])
    left.set(xlabel="evaluations of the free energy")
    right.set(xlabel="error (mm)")
    left.invert_yaxis()
    return figure


def _finish(panel: Axes, plane: list[str], covariance: str) -> None:
    panel.plot(0, 0, "*", color=COLOURS[5], markersize=9, label="truth")
    panel.set(aspect="equal", xlabel=f"{plane[0][0]} (mm)", ylabel=f"{plane[1][0]} (mm)")
    panel.set_title(covariance, fontsize="medium")
