"""Prints the results of `cefctl operate --dry-run` and `cefctl operate maintenance`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cefctl.commands.operate.submit import clock, submit_request
from cefctl.daemon.operator.what_if import preview_without_figures
from cefctl.reports.terminal import note, print_json
from controller.errors import InputError

_NO_DAEMON = "No daemon is running, so there is no plan to work from."


def _comparison(before: dict[str, Any], after: dict[str, Any]) -> Iterator[str]:
    def line(label: str, old: float, new: float, unit: str) -> str:
        return f"{label}: {new:,.0f} {unit} ({round(new - old):+,})"

    yield line("Cost", before["cost_usd"], after["cost_usd"], after["currency"])
    yield line("Month's peak", before["peak_kw"], after["peak_kw"], "kW")
    if (ratio := after["worst_delivery"]) is not None:
        yield line("Worst event hour", 100 * (before["worst_delivery"] or ratio), 100 * ratio, "%")
    for side, unmet in after["unmet"].items():
        yield line(f"Unmet {side}", before["unmet"][side]["amount"], unmet["amount"], unmet["unit"])


def show_preview(folder: Path, as_json: bool, **document: Any) -> None:
    no_figures = {"before": None, "after": None, "problem": _NO_DAEMON}
    found, _ = submit_request(
        folder,
        "previews",
        document,
        lambda store, site, now: preview_without_figures(store, site, now, document) | no_figures,
    )
    if as_json:
        print_json(found)
        return
    print(f"If this were done: {found['what']}.")
    if after := found["after"]:
        print(*_comparison(found["before"], after), sep="\n")
        print(f"At once: {after['switches'] or 'no start or stop'}.")
    else:
        print(found["problem"])
    for warning in (*found["warnings"], *found["confirm"]):
        note(f"Warning: {warning}")
    note("Nothing was changed.")


def show_windows(folder: Path, as_json: bool, **document: Any) -> None:
    def refuse(*_: object) -> dict[str, Any]:
        raise InputError(_NO_DAEMON)

    found, _ = submit_request(folder, "maintenance", document, refuse)
    if as_json:
        print_json(found)
        return
    print(f"The best times to do without {found['machine']}, against the present plan:")
    for window in found["windows"]:
        print(f"{clock(window['start'])} until {clock(window['end'])}")
        print(*(f"  {line}" for line in _comparison(found["before"], window)), sep="\n")
