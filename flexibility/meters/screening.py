"""Runs both screening stages. The second is fast enough to run on every meter."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flexibility.arrays import Floats
from flexibility.errors import FlexibilityError
from flexibility.meters.clusters import cluster
from flexibility.meters.split import COOLING, FEWEST_READINGS, HEATING, Mode, split_load

DEFAULT_CHANGE_C = 4.0
DESIGN_PERCENTILE = 1
STRONG_CORRELATION = 0.2
IMPOSSIBLE_KW = 1e8
"""Historians write numbers such as 1e30 for a failed reading."""


@dataclass(frozen=True)
class ModeResult:
    mode: Mode
    outdoor_c: float
    """The temperature at which the potentials hold."""
    meters: pd.DataFrame
    """The fields of `Split`, `potential_kw`, `expected_kw` and `selected`; the largest first."""
    clusters: pd.DataFrame
    """The split of each cluster's mean load."""
    mean_slope: float
    """The mean meter's slope over all hours past the break temperature, in kW per degree."""


@dataclass(frozen=True)
class Screening:
    meters: pd.DataFrame
    """`readings`, `correlation` and `cluster`."""
    skipped: dict[str, str]
    scores: pd.DataFrame
    mean_load: pd.DataFrame
    """`outdoor_c` and `load_kw` of the mean meter, by time."""
    modes: dict[str, ModeResult]

    @property
    def dominant_mode(self) -> str | None:
        """The mode in which the mean meter's temperature-driven energy is largest."""
        outdoor = self.mean_load["outdoor_c"].to_numpy()
        energy = {
            name: r.mode.sign * r.mean_slope * r.mode.degrees(outdoor).clip(0).sum()
            for name, r in self.modes.items()
        }
        return max((n for n in energy if energy[n] > 0), key=energy.__getitem__, default=None)


def screen_meters(
    loads_kw: pd.DataFrame,
    outdoor_c: pd.Series,
    modes: Sequence[Mode] = (HEATING, COOLING),
    *,
    change_c: float = DEFAULT_CHANGE_C,
    clusters: int | None = None,
    select: int | None = None,
    event_outdoor_c: Mapping[str, float] | None = None,
) -> Screening:
    """Uses only times that have a temperature. Each mode selects its `select` best clusters, or by
    default all whose mean correlation is strong.

    Potentials are for each mode's `event_outdoor_c`, by default the 1% coldest or hottest hour.
    """
    outdoor = outdoor_c.reindex(loads_kw.index).to_numpy(float)
    if np.isfinite(outdoor).sum() < FEWEST_READINGS or np.nanstd(outdoor) < 1e-9:
        raise FlexibilityError(
            f"Fewer than {FEWEST_READINGS} readings have an outdoor temperature, or it never "
            "changes. Give the weather for the meters' own times."
        )
    # Store the frame as one block, so that later calls to `to_numpy` do not copy it.
    loads_kw = pd.DataFrame(loads_kw.to_numpy(float), loads_kw.index, loads_kw.columns, copy=False)
    meters, skipped = _correlate(loads_kw, outdoor)
    clustering = cluster(meters["correlation"].to_numpy(), clusters)
    meters["cluster"] = clustering.labels
    cluster_loads = pd.DataFrame(
        {number: _mean_load(loads_kw, rows.index) for number, rows in meters.groupby("cluster")}
    )
    mean = pd.DataFrame({"outdoor_c": outdoor, "load_kw": _mean_load(loads_kw, meters.index)})
    mean = mean.set_index(loads_kw.index).dropna()
    results = {}
    for mode in modes:
        design = np.nanpercentile(outdoor, 50 + mode.sign * (50 - DESIGN_PERCENTILE))
        at = (event_outdoor_c or {}).get(mode.name, float(design))
        table = _split_all(loads_kw, meters.index, outdoor, mode)
        table["potential_kw"] = mode.potential_kw(table["slope"].to_numpy(), at, change_c)
        table["expected_kw"] = table["potential_kw"] * table["hvac_share"]
        table["selected"] = _in_best_clusters(meters, mode, select) & (table["potential_kw"] > 0)
        results[mode.name] = ModeResult(
            mode,
            at,
            table.sort_values("potential_kw", ascending=False, kind="stable"),
            _split_all(cluster_loads, cluster_loads.columns, outdoor, mode),
            _mean_slope(mean, mode),
        )
    return Screening(meters, skipped, clustering.scores, mean, results)


def _columns(loads_kw: pd.DataFrame, names: pd.Index) -> Iterator[Floats]:
    readings = loads_kw.to_numpy(float)
    for position in loads_kw.columns.get_indexer(names):
        load = readings[:, position]
        yield np.where(np.abs(load) < IMPOSSIBLE_KW, load, np.nan)


def _correlate(loads_kw: pd.DataFrame, outdoor: Floats) -> tuple[pd.DataFrame, dict[str, str]]:
    rows, skipped = {}, {}
    for name, load in zip(loads_kw.columns, _columns(loads_kw, loads_kw.columns), strict=True):
        known = np.isfinite(load + outdoor)
        x, y = outdoor[known], load[known]
        if len(y) < FEWEST_READINGS:
            skipped[str(name)] = f"only {len(y)} readings" if len(y) else "no readings"
        elif np.ptp(y) == 0 or np.ptp(x) == 0:
            skipped[str(name)] = "its load or its weather never changes"
        else:
            rows[name] = (len(y), np.corrcoef(x, y)[0, 1])
    if not rows:
        raise FlexibilityError(
            f"No meter has {FEWEST_READINGS} varying readings with a temperature. Give more data."
        )
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["readings", "correlation"])
    return table, skipped


def _mean_load(loads_kw: pd.DataFrame, names: pd.Index) -> Floats:
    """The paper sums the meters. A mean keeps one meter's gap from looking like a fall in load."""
    total, count = np.zeros(len(loads_kw)), np.zeros(len(loads_kw))
    for load in _columns(loads_kw, names):
        known = np.isfinite(load)
        np.add(total, load, out=total, where=known)
        count += known
    return total / np.where(count > 0, count, np.nan)


def _split_all(
    loads_kw: pd.DataFrame, names: pd.Index, outdoor: Floats, mode: Mode
) -> pd.DataFrame:
    working = mode.degrees(outdoor) > 0
    splits = []
    for load in _columns(loads_kw, names):
        hours = working & np.isfinite(load)
        splits.append(vars(split_load(outdoor[hours], load[hours])))
    return pd.DataFrame(splits, index=names)


def _in_best_clusters(meters: pd.DataFrame, mode: Mode, select: int | None) -> pd.Series:
    strength = mode.sign * meters.groupby("cluster")["correlation"].mean()
    if select is None:
        return meters["cluster"].isin(strength.index[strength >= STRONG_CORRELATION])
    return meters["cluster"].isin(strength[strength > 0].nlargest(select).index)


def _mean_slope(mean: pd.DataFrame, mode: Mode) -> float:
    hours = mean[mode.degrees(mean["outdoor_c"].to_numpy()) > 0]
    if len(hours) < FEWEST_READINGS or hours["outdoor_c"].nunique() < 2:
        return np.nan
    return float(np.polyfit(hours["outdoor_c"], hours["load_kw"], 1)[0])
