"""What `cefctl calibrate` prints and plots."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cefctl.reports.page import BLUE, INK, ORANGE, Figure, Section, Table, number, render_page
from cefctl.reports.plots import Trace, dots, line, panels, plot
from cefctl.reports.results import print_results, save_results
from controller.site import Site

_MAX_DOTS = 3000
_MODELS = (("Site file", "before", ORANGE), ("Fitted", "after", BLUE))
_PASTE = "Put these lines in place of the machines' tables in the site file, and keep the rest:"
_MARGINS = "The margins are two standard errors. They allow for noise, not for wrong assumptions."
_NO_CHANGE = "The fit predicts unseen days no better than the site file does. Keep it as it is."


@dataclass(frozen=True)
class FittedFigure:
    figure: str
    unit: str
    site_file: float
    fitted: float
    within: float
    """Two standard errors."""


@dataclass(frozen=True)
class Calibration:
    site: Site
    method: str
    method_text: str
    hours: int
    spans: pd.DataFrame
    """`measured`, `before`, `after` and `unseen_error` in kW, and temperatures, by local start."""
    figures: Sequence[FittedFigure]
    rejected: Sequence[str]
    """The refinements that were tried and did not help."""
    lines: str
    """The fitted site-file lines. Empty if the fit is no better than the site file."""
    notes: Sequence[str]

    @property
    def models(self) -> Sequence[tuple[str, str, str]]:
        return _MODELS if self.lines else _MODELS[:1]

    @property
    def errors(self) -> dict[str, "pd.Series[float]"]:
        before = self.spans["measured"] - self.spans["before"]
        return {"before": before, "after": self.spans["unseen_error"]}

    @property
    def summary(self) -> dict[str, Any]:
        errors = self.errors.items()
        return {
            "site": self.site.name,
            "method": self.method,
            "hours": self.hours,
            "mean_power_kw": round(self.spans["measured"].mean(), 1),
            **{f"error_{when}_kw": round(kw.abs().mean(), 1) for when, kw in errors},
            **{f"bias_{when}_kw": round(kw.mean(), 1) for when, kw in errors},
            "figures": [asdict(figure) for figure in self.figures],
            "rejected": list(self.rejected),
            "site_lines": self.lines,
            "notes": [self.method_text, *self.notes],
        }


def _error_table(found: Calibration) -> Table:
    errors, mean = found.errors.values(), found.spans["measured"].mean()
    rows = [
        ["Mean size of the error, kW", *(number(kw.abs().mean()) for kw in errors)],
        ["As a share of the mean power", *(f"{kw.abs().mean() / mean:.1%}" for kw in errors)],
        ["Measured less predicted, kW", *(number(kw.mean()) for kw in errors)],
    ]
    return Table(["", "Site file", "Fitted, on days left out"], rows)


def _figure_table(found: Calibration) -> Table:
    rows = []
    for f in found.figures:
        values = f.site_file, f.fitted, float(f"{f.within:.2g}")
        rows.append([f"{f.figure}, {f.unit}", *(f"{value:g}" for value in values)])
    return Table(["", "Site file", "Fitted", "Give or take"], rows)


def _over_time(found: Calibration) -> Figure:
    """A long history opens on its last week."""
    times = pd.DatetimeIndex(found.spans.index)
    step = times.to_series().diff().median()
    breaks = times[:-1][(times[1:] - times[:-1]) > 1.5 * step] + step
    spans = found.spans.reindex(times.union(breaks))
    series = (("Measured", "measured", INK), *found.models)
    traces = [line(name, spans.index, spans[key], hue, width=1.5) for name, key, hue in series]
    shown = [f"{time:%Y-%m-%d %H:%M}" for time in (times[-min(len(times), 168)], times[-1])]
    axis = {"range": shown, "rangeslider": {"visible": True}}
    return plot(traces, "", "The plant's power, kW", xaxis=axis, height=460)


def _errors_against(found: Calibration) -> Figure:
    spans, unit = found.spans.iloc[:: len(found.spans) // _MAX_DOTS + 1], found.site.units.outdoor
    axes = {"Power by the site file, kW": spans["before"]}
    for point, name in (("wet_bulb", "Wet-bulb"), ("outdoor", "Outdoor")):
        if len(axes) == 1 and spans[point].notna().any():
            axes[f"{name} temperature, {unit.label}"] = unit.show(spans[point])

    def errors(x: "pd.Series[float]") -> list[Trace]:
        return [
            dots(name, x, spans["measured"] - spans[key], colour, size=4, opacity=0.5)
            for name, key, colour in found.models
        ]

    figure = panels({title: errors(x) for title, x in axes.items()}, "")
    for suffix, title in zip(("", "2"), axes, strict=False):
        figure["layout"][f"xaxis{suffix}"]["title"]["text"] = title
        figure["layout"][f"yaxis{suffix}"]["title"]["text"] = "Measured less predicted, kW"
    return figure


def _page(found: Calibration) -> str:
    rejected = "; ".join(found.rejected)
    tried = f" These were tried and did not help: {rejected}." if rejected else ""
    pattern = "A good fit leaves a flat band about zero. A slope or bend is an effect it misses."
    sections = [
        Section("The error", found.method_text, _error_table(found)),
        Section("The figures", _MARGINS + tried, _figure_table(found)),
        Section("Over time", "Drag the slider to see other dates.", figure=_over_time(found)),
        Section("What remains", pattern, figure=_errors_against(found)),
        Section("For the site file", _PASTE if found.lines else _NO_CHANGE, code=found.lines),
    ]
    first, last = found.spans.index[[0, -1]]
    dates = f"from {first:%d %b %Y} to {last:%d %b %Y}"
    subtitle = f"The machines' power, fitted to {found.hours:,} hours {dates}."
    return render_page(found.site.name, sections, subtitle=subtitle, notes=found.notes)


def present_calibration(found: Calibration, folder: Path, *, as_json: bool) -> None:
    lines = found.lines or f"# {_NO_CHANGE}\n"
    save_results(folder, found.summary, _page(found), {"machines.toml": lines})
    title = f"The plant's power in {found.hours:,} hours"
    tables = {title: _error_table(found), "The figures": _figure_table(found)}
    closing = f"{_PASTE}\n\n{found.lines}" if found.lines else _NO_CHANGE
    print_results(found.summary, tables, folder / "machines.toml", as_json=as_json, closing=closing)
