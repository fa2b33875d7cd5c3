from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd

from cefctl.reports.flex.report import MOST_ROWS, Figures, Report, cells, first_rows, records
from cefctl.reports.page import BLUE, GREY, INK, ORANGE, PALETTE, Figure, Section, Table, number
from cefctl.reports.plots import dots, line, plot
from flexibility.meters.screening import IMPOSSIBLE_KW, ModeResult, Screening

MOST_DOTS = 3_000


def meters_report(
    screening: Screening, loads_kw: pd.DataFrame, change_c: float, notes: Sequence[str]
) -> Report:
    meters = screening.meters
    clusters = meters.groupby("cluster").agg(
        meters=("correlation", "size"), correlation=("correlation", "mean")
    )
    by_mode = {name: records(result.meters) for name, result in screening.modes.items()}
    figures = {
        "dominant_mode": screening.dominant_mode,
        "change_c": change_c,
        **{name: _totals(result) for name, result in screening.modes.items()},
        "cluster_scores": records(screening.scores),
        "clusters": records(clusters),
        "skipped": screening.skipped,
        "meters": {
            name: row | {mode: rows[name] for mode, rows in by_mode.items()}
            for name, row in records(meters).items()
        },
    }
    sections = [_mean_load(screening), _scores(screening), _clusters(screening, clusters)]
    for result in screening.modes.values():
        sections.append(_mode(screening, result, loads_kw, change_c))
    skipped = pd.DataFrame(screening.skipped.items(), columns=["meter", "reason"])
    if len(skipped):
        table = Table(["Meter", "Reason"], skipped.head(MOST_ROWS).to_numpy().tolist())
        sections.append(Section("Meters left out", first_rows(len(skipped), "skipped.csv"), table))
    wide = [result.meters.add_prefix(f"{name}_") for name, result in screening.modes.items()]
    files = {
        "meters.csv": pd.concat([meters, *wide], axis=1).reset_index(names="meter"),
        "skipped.csv": skipped,
    }
    return Report("Customers who heat or cool with electricity", figures, sections, files, notes)


def _totals(result: ModeResult) -> Figures:
    selected = result.meters[result.meters["selected"]]
    return {
        "break_c": result.mode.break_c,
        "outdoor_c": result.outdoor_c,
        "selected": list(selected.index),
        "potential_kw": selected["potential_kw"].sum(),
        "expected_kw": selected["expected_kw"].sum(),
        "all_meters_potential_kw": result.meters["potential_kw"].sum(),
        "potential_kw_statistics": selected["potential_kw"].describe().to_dict(),
        "clusters": records(result.clusters),
    }


def _mean_load(screening: Screening) -> Section:
    mean = screening.mean_load
    shown = mean.iloc[:: len(mean) // MOST_DOTS + 1]
    traces = [dots("Readings", shown["outdoor_c"], shown["load_kw"], GREY, size=3, opacity=0.5)]
    for result, color in zip(screening.modes.values(), (ORANGE, BLUE), strict=False):
        if np.isfinite(result.mean_slope):
            past = mean[result.mode.degrees(mean["outdoor_c"].to_numpy()) > 0]
            x = np.array([past["outdoor_c"].min(), past["outdoor_c"].max()])
            y = past["load_kw"].mean() + result.mean_slope * (x - past["outdoor_c"].mean())
            traces.append(line(result.mode.name.capitalize(), x, y, color, width=3))
    mode = screening.dominant_mode
    return Section(
        "The mean meter",
        f"Of {len(screening.meters) + len(screening.skipped):,} meters, {len(screening.meters):,} "
        f"have enough readings. "
        + (f"Their dominant mode is {mode}." if mode else "Together they show no HVAC."),
        figure=plot(traces, "Outdoor temperature, °C", "Load, kW"),
    )


def _scores(screening: Screening) -> Section:
    used = int(screening.meters["cluster"].max())
    header = ["Clusters", "Inertia", "Silhouette", "Used"]
    rows = [
        [str(count), number(inertia, 4), number(silhouette, 3), "yes" * (count == used)]
        for count, inertia, silhouette in screening.scores.itertuples()
    ]
    return Section("Number of clusters", table=Table(header, rows))


def _clusters(screening: Screening, clusters: pd.DataFrame) -> Section:
    ordered = screening.meters.sort_values("correlation").assign(place=lambda m: range(len(m)))
    traces = [
        dots(f"Cluster {n}", rows["place"] + 1, rows["correlation"], color, rows.index)
        for (n, rows), color in zip(ordered.groupby("cluster"), cycle((*PALETTE, INK)))
    ]
    slopes = [result.clusters["slope"] for result in screening.modes.values()]
    slope_names = [f"{mode.capitalize()} slope" for mode in screening.modes]
    body = [
        [str(n), number(size), number(mean, 3), *(number(s[n], 3) for s in slopes)]
        for n, size, mean in clusters.itertuples()
    ]
    return Section(
        "Clusters",
        "Slopes are of each cluster's mean meter, in kW per °C.",
        Table(["Cluster", "Meters", "Correlation", *slope_names], body),
        plot(traces, "Meters, in order", "Correlation with temperature"),
    )


def _mode(
    screening: Screening, result: ModeResult, loads_kw: pd.DataFrame, change_c: float
) -> Section:
    meters = result.meters[result.meters["potential_kw"] > 0].join(screening.meters)
    meters = meters.sort_values("selected", ascending=False, kind="stable")
    selected = meters[meters["selected"]]
    digits = {"cluster": 0, "slope": 3, "slope_se": 3}
    digits |= {"base": 2, "hvac_share": 2, "potential_kw": 3}
    header = ["Cluster", "kW per °C", "S.E.", "Base, kW", "HVAC share of hours", "Potential, kW"]
    rows = [
        [str(name), *cells(row, digits), "yes" * bool(row["selected"])]
        for name, row in meters.head(MOST_ROWS).iterrows()
    ]
    return Section(
        result.mode.name.capitalize(),
        f"At {result.outdoor_c:.1f} °C a change of {change_c:g} °C sheds "
        f"{selected['potential_kw'].sum():,.2f} kW from the {len(selected):,} selected while all "
        f"their equipment runs, and {selected['expected_kw'].sum():,.2f} kW in an average hour. "
        f"The potentials of all meters sum to {meters['potential_kw'].sum():,.2f} kW."
        + first_rows(len(meters), "meters.csv"),
        Table(["Meter", *header, "Selected"], rows) if rows else None,
        _split(screening, result, loads_kw[meters.index[0]]) if rows else None,
    )


def _split(screening: Screening, result: ModeResult, load_kw: pd.Series) -> Figure:
    split = result.meters.loc[[load_kw.name]].iloc[0]
    hours = screening.mean_load.assign(load_kw=load_kw[load_kw.abs() < IMPOSSIBLE_KW]).dropna()
    hours = hours[result.mode.degrees(hours["outdoor_c"].to_numpy()) > 0]
    hours = hours.iloc[:: len(hours) // MOST_DOTS + 1]
    x, y = hours["outdoor_c"], hours["load_kw"]
    hvac = 2 * y > split["slope"] * x + split["intercept"] + split["base"]
    ends = np.array([x.min(), x.max()])
    traces = [
        dots(f"{load_kw.name}: base hours", x[~hvac], y[~hvac], BLUE, size=3),
        dots("HVAC hours", x[hvac], y[hvac], ORANGE, size=3),
        line("HVAC line", ends, split["slope"] * ends + split["intercept"], INK),
        line("Base load", ends, [split["base"]] * 2, INK, dash="dash"),
    ]
    return plot(traces, "Outdoor temperature, °C", "Load, kW")
