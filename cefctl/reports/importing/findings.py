"""An import's results in the user's units and local time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from adapters.files.importing.changes import MEANINGS
from adapters.files.importing.mapping import Source
from adapters.files.importing.pipeline import Imported, Settings
from adapters.files.tables.stamps import Seconds
from adapters.files.tables.table import utc_index
from adapters.files.tables.timeline import usual_step
from adapters.files.tables.units import POINT_UNITS, unit_in_name
from cefctl.reports.page import Table
from controller.units import Unit, UnitSystem

LISTED_CHANGES = 1000
_KINDS = {
    "rate": "readings",
    "interval": "energy per interval",
    "counter": "running counter",
    "level": "level at the row's end",
}


def figure_text(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def _term(source: dict[str, Any]) -> str:
    column, unit = source["column"], source["unit"]
    named = column if unit_in_name(column) == unit else f"{column} [{unit}]"
    return f"{'-' if source['subtracted'] else '+'} {named}"


@dataclass(frozen=True)
class Findings:
    imported: Imported
    sources: list[Source]
    settings: Settings
    units: UnitSystem
    notes: list[str]

    def unit(self, point: str) -> Unit:
        is_level = any(s.point == point and s.kind == "level" for s in self.sources)
        return self.units.of(point) if point in POINT_UNITS or is_level else Unit("", "")

    def _column(self, point: str) -> str:
        """A history's price names its true currency, which is checked when the file is read."""
        suffix = self.unit(point).suffix.replace("usd", self.units.currency.lower())
        return f"{point}_{suffix}".rstrip("_")

    def local(self, seconds: Seconds) -> pd.DatetimeIndex:
        return utc_index(seconds).tz_convert(self.settings.zone)

    def history_csv(self) -> str:
        history = self.imported.history
        times = pd.DatetimeIndex(history.index).tz_convert(None).to_numpy()
        columns: dict[str, Any] = {"time": np.datetime_as_string(times, "s", "UTC")}
        for point in history.columns:
            # Rounding removes the floating-point error that converting through Celsius leaves on 0
            # F.
            columns[self._column(point)] = self.unit(point).show(history[point]).round(12) + 0.0
        return pd.DataFrame(columns).to_csv(index=False, float_format="%.10g", lineterminator="\n")

    def changes(self, most: int | None = None) -> pd.DataFrame:
        table = self.imported.changes.iloc[:most].copy()
        for edge in ("start", "end"):
            table[edge] = [time.isoformat() for time in self.local(table[edge].to_numpy())]
        return table

    def _point(self, point: str) -> dict[str, Any]:
        changes = self.imported.changes
        counts = changes[changes["point"] == point].groupby("change")["count"].sum()
        values = self.unit(point).show(self.imported.history[point])
        return {
            "column": self._column(point),
            "unit": self.unit(point).label,
            "sources": [
                {
                    "column": source.label,
                    "unit": source.unit,
                    "kind": source.kind,
                    "subtracted": source.sign < 0,
                    "readings": len(source.signal.values),
                    "step_seconds": usual_step(source.signal.seconds),
                    "stamps": "end" if source.signal.end_stamped else "start",
                }
                for source in self.sources
                if source.point == point
            ],
            "min": values.min(),
            "mean": values.mean(),
            "max": values.max(),
            "empty_intervals": int(values.isna().sum()),
            "changes": {name: int(counts[name]) for name in MEANINGS if name in counts},
        }

    @cached_property
    def summary(self) -> dict[str, Any]:
        index, step = self.imported.history.index, self.settings.step_minutes
        return {
            "start": index[0].tz_convert(self.settings.zone),
            "end": (index[-1] + pd.Timedelta(minutes=step)).tz_convert(self.settings.zone),
            "timezone": str(self.settings.zone),
            "step_minutes": step,
            "rows": len(index),
            "points": {point: self._point(point) for point in self.imported.history.columns},
            "notes": list(dict.fromkeys(self.notes)),
            "change_count": len(self.imported.changes),
            "changes": self.changes(LISTED_CHANGES).to_dict("records"),
        }

    def headline(self) -> str:
        summary = self.summary
        span = f"from {summary['start']:%Y-%m-%d %H:%M} to {summary['end']:%Y-%m-%d %H:%M}"
        size = f"{summary['rows']:,} rows of {summary['step_minutes']} minutes"
        return f"{size}, {span} ({summary['timezone']})"

    def columns_table(self) -> Table:
        rows = []
        for point in self.summary["points"].values():
            sources = point["sources"]
            names = " ".join(map(_term, sources)).removeprefix("+ ")
            kinds = (
                _KINDS[source["kind"]]
                + f", {source['stamps']}-stamped" * (source["kind"] in ("rate", "interval"))
                for source in sources
            )
            figures = [figure_text(point[name]) for name in ("min", "mean", "max")]
            empty = f"{point['empty_intervals']:,}"
            rows.append([point["column"], names, "; ".join(dict.fromkeys(kinds)), *figures, empty])
        return Table(["Column", "From", "Read", "Lowest", "Mean", "Highest", "Empty rows"], rows)

    def counts_table(self) -> Table:
        counts = {name: point["changes"] for name, point in self.summary["points"].items()}
        rows = [
            [meaning, *(f"{own.get(change, 0):,}" for own in counts.values())]
            for change, meaning in MEANINGS.items()
            if any(change in own for own in counts.values())
        ]
        return Table(["Values", *counts], rows)
