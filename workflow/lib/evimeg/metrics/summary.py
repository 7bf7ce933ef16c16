"""Medians over repeats, with their uncertainty."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import binom

from evimeg._base import Array


def median_interval(values: Array) -> tuple[float, float]:
    """The order statistics that hold the median with at least 95% confidence.

    Fewer than six values give no such interval, and NaN.
    """
    depth = int(binom.ppf(0.025, len(values), 0.5))
    ordered = np.sort(values)
    return (ordered[depth - 1], ordered[-depth]) if depth else (np.nan, np.nan)


def medians(table: pd.DataFrame, by: Sequence[str], metrics: Sequence[str]) -> pd.DataFrame:
    """A row per metric and group: `n`, `median`, and its 95% interval from `low` to `high`."""
    rows = [
        (metric, *key, len(group), group[metric].median(), *median_interval(group[metric].values))
        for metric in metrics
        for key, group in table.groupby(list(by), sort=False)
    ]
    return pd.DataFrame(rows, columns=["metric", *by, "n", "median", "low", "high"])
