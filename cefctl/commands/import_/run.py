"""Runs an import: resolves the options, builds the history and writes the output files."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from adapters.bridges.weather.past import with_past_weather
from adapters.files.importing.exports import Exports
from adapters.files.importing.mapping import Source, resolve
from adapters.files.importing.pipeline import Settings, build_history
from adapters.files.importing.suggest import best_per_point, evident_mappings, survey
from adapters.files.output import check_output_folder, csv_text, write_files
from adapters.files.tables import ReadOptions
from adapters.files.tables.cells import listed
from adapters.files.tables.zones import parse_zone
from cefctl.commands.import_.printing import print_findings, print_survey
from cefctl.reports.importing.findings import Findings
from cefctl.reports.importing.report import import_report
from controller.errors import InputError
from controller.units import US, UnitSystem

_RULES = ("wild", "frozen", "dead_zero")


@dataclass(frozen=True)
class Request:
    files: Sequence[Path]
    maps: Sequence[str]
    out: Path | None
    timezone: str | None
    site: Path | None
    units: str | None
    step: int | None
    fill_long_gaps: bool
    keep: Sequence[str]
    options: ReadOptions
    site_units: UnitSystem = US
    needed: Sequence[str] = ()


def _with_site(request: Request) -> tuple[Request, str]:
    """Fill unset options from the site file. Also return the time zone that aligns intervals."""
    if request.site is None:
        return request, request.timezone or "UTC"
    from adapters.site import load_site

    site = load_site(request.site).site
    settled = replace(
        request,
        timezone=request.timezone or site.timezone,
        units=request.units or site.units.name,
        step=request.step or site.control.step_minutes,
        site_units=site.units,
        needed=site.needed_points,
    )
    return settled, site.timezone


def _output_paths(out: Path, request: Request) -> dict[str, Path]:
    if out.is_dir() or out.suffix.lower() in (".xlsx", ".xls", ".toml", ".html"):
        raise InputError(f"--out {out}: name a CSV file, such as history.csv.")
    paths = {
        "history": out,
        "changes": out.with_name(f"{out.stem}-changes.csv"),
        "report": out.with_name(f"{out.stem}-report.html"),
    }
    check_output_folder(out.parent)
    inputs = [path for path in (*request.files, request.site) if path and path.exists()]
    for path in paths.values():
        if path.exists() and any(path.samefile(given) for given in inputs):
            raise InputError(f"{path} is an input, which is never changed. Choose another --out.")
    return paths


def _sources(request: Request, notes: list[str], as_json: bool) -> list[Source]:
    """The mapped columns, or none if a mapping was only suggested. Returning frees the tables."""
    options = replace(request.options, note=notes.append)
    exports = Exports(request.files, request.timezone, options, request.site_units, request.needed)
    maps = request.maps
    if not maps:
        candidates = survey(exports)
        maps = evident_mappings(candidates) if request.out else []
        if not maps:
            suggested = [candidate.mapping for candidate in best_per_point(candidates)]
            flags = " ".join(f"--map {shlex.quote(mapping)}" for mapping in suggested)
            print_survey(candidates, suggested, flags, notes, as_json, has_out=bool(request.out))
            if request.out:
                raise InputError(
                    f"{request.out} was not written: say which column is which, as in "
                    f"{flags or '--map cooling=COLUMN:ton'}"
                )
        if left_out := [one.column for one in candidates if one.mapping not in maps]:
            notes.append(
                f"Left out, as not named like a history file's columns: {listed(left_out)}. "
                "To keep more, give --map for every column."
            )
    return [resolve(text, exports) for text in maps]


def run_import(request: Request, as_json: bool, *, fetches_weather: bool = False) -> None:
    if request.step not in (None, 15, 30, 60):
        raise InputError(f"--step {request.step}: choose 60, 30 or 15 minutes.")
    request, zone = _with_site(request)
    settings = Settings(parse_zone(zone), request.step or 60, request.fill_long_gaps, request.keep)
    paths = _output_paths(request.out, request) if request.out else {}
    notes: list[str] = []
    if not (sources := _sources(request, notes, as_json)):
        return
    imported = build_history(sources, settings, notes.append)
    if rules := [rule for rule in _RULES if (imported.changes["change"] == rule).any()]:
        flags = " ".join(f"--keep {rule}" for rule in rules)
        notes.append(f"If the plots show that removed readings were true, keep them with {flags}.")
    if fetches_weather:
        history = with_past_weather(imported.history, request.site, notes.append)
        imported = replace(imported, history=history)
    units = replace(request.site_units, name=request.units or "us")
    findings = Findings(imported, sources, settings, units, notes)
    if request.out:
        texts = {
            "history": findings.history_csv(),
            "changes": csv_text(findings.changes()),
            "report": import_report(findings, ", ".join(path.name for path in request.files)),
        }
        write_files(request.out.parent, {paths[role].name: texts[role] for role in paths})
    print_findings(findings, paths, as_json)
