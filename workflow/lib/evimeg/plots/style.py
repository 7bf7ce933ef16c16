"""What all figures share."""

from pathlib import Path

from matplotlib.figure import Figure

WIDTH = 9.0  # inches: 10-point text is still 8 points across a journal page
DPI = 130
# Okabe and Ito's colours, each with a marker of its own
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
MARKERS = "osD^vPX<>*"
# For each kind of channel: its name, the unit shown, and how many of those make the SI unit
KINDS = {
    "mag": ("MEG", "fT", 1e15),
    "grad": ("MEG planar", "fT/cm", 1e13),
    "eeg": ("EEG", "µV", 1e6),
}


def new_figure(height: float, title: str) -> Figure:
    """A figure that needs no pyplot. The title may hold users' text, so it is never parsed."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure


def save(figure: Figure, path: str | Path) -> None:
    """Write a PNG."""
    figure.savefig(path, dpi=DPI, metadata={"Software": None})
