"""Figures of the studies' summary tables."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evimeg.plots.style import COLOURS, MARKERS, new_figure

LABELS = {"error_mm": "localisation error (mm)", "dispersion_mm": "spatial dispersion (mm)"}


def plot_localisation(summary: pd.DataFrame, metric: str, title: str) -> Figure:
    """A panel per array: each method's median against SNR, with its 95% interval."""
    summary = summary[summary["metric"] == metric]
    arrays, methods = summary["array"].unique(), summary["method"].unique()
    levels = np.sort(summary["snr_db"].unique())
    columns = min(len(arrays), 3)
    rows = -(-len(arrays) // columns)
    figure = new_figure(0.9 + 2.5 * rows, title)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for panel, array in zip(panels, arrays, strict=False):
        offsets = 0.7 * ((np.arange(len(methods)) + 0.5) / len(methods) - 0.5)
        for method, offset, colour, marker in zip(methods, offsets, cycle(COLOURS), cycle(MARKERS)):
            cells = summary[(summary["array"] == array) & (summary["method"] == method)]
            x = np.searchsorted(levels, cells["snr_db"]) + offset
            panel.vlines(x, cells["low"], cells["high"], color=colour, linewidth=1)
            panel.plot(x, cells["median"], marker, color=colour, ms=5, label=method, clip_on=False)
        panel.set_xticks(range(len(levels)), [f"{level:g}" for level in levels])
        panel.set_xlabel("SNR (dB)")
        panel.set_title(array, fontsize="medium")
        panel.grid(axis="y", color="0.9")
    for panel in panels[::columns]:
        panel.set_ylabel(LABELS[metric])
    for panel in panels[len(arrays) :]:
        panel.set_visible(False)
    panels[0].set_ylim(bottom=0)
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=7, frameon=False)
    return figure
