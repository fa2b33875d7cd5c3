"""Selects the hours of a history that a fit can use, with each group's output and plant power."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, Literal

import numpy as np
import pandas as pd

from adapters.files.tables.cells import name_key
from controller.calendar import HOUR, Array, Ints, Mask
from controller.errors import InputError
from controller.explain.words import listed
from controller.plant import validity
from controller.plant.equipment import Plant
from controller.plant.learning.calibration import fit_power
from controller.plant.learning.evidence import HourlyReadings
from controller.plant.loads import column
from controller.plant.machines import Group
from controller.plant.merit_order import cheapest_outputs
from controller.plant.points import LOADS
from controller.plant.weather import Air
from forecasting.series import bridged

Method = Literal["outputs", "loads", "levels", "days"]
# Level errors would be mistaken for standing power. A three-hour span dilutes them.
SPAN_HOURS: dict[Method, int] = {"outputs": 1, "loads": 1, "levels": 3, "days": 24}
METHODS: dict[Method, str] = {
    "outputs": "The machines' outputs are the history's own, hour by hour.",
    "loads": "The plant has no tanks, so its machines made each hour's load.",
    "levels": "What the machines made is the load plus the tanks' gain, three hours at a time.",
    "days": "The history lacks machine outputs and tank levels, so the fit uses whole days, over "
    "which the tanks roughly even out. With either, it would be much sharper.",
}
_BY_MERIT = "The most economical group is taken to be loaded first."
_WILD_SIGMAS = 8.0
_KNOWN_SHARE = 0.8
_OUTPUT_MISMATCH = 0.25


@dataclass(frozen=True)
class Hours:
    """The hours of complete spans, in order. The mean of each span is one row of the fit."""

    method: Method
    times: pd.DatetimeIndex
    output_kw: Mapping[str, Array]
    air: Air
    power_kw: Array
    span: Ints

    @cached_property
    def _sizes(self) -> Ints:
        return np.bincount(self.span)

    def by_span(self, values: Array) -> Array:
        return np.bincount(self.span, values) / self._sizes

    @cached_property
    def measured_kw(self) -> Array:
        return self.by_span(self.power_kw)

    @cached_property
    def starts(self) -> pd.DatetimeIndex:
        return self.times[np.cumsum(self._sizes) - self._sizes]

    @cached_property
    def day(self) -> Ints:
        """Each span's day number, counted from zero."""
        return pd.factorize(self.starts.tz_localize(None).normalize())[0]

    def drawn_kw(self, plant: Plant) -> Array:
        return self.by_span(plant.drawn_kw(self.output_kw, self.air))


def output_columns(plant: Plant) -> list[str]:
    """The names that `dispatch.csv` uses for the outputs."""
    return [*_by_kind(plant), *map(_own_column, plant.groups)]


def _by_kind(plant: Plant) -> dict[str, list[Group]]:
    """The most economical group of each kind comes first, and the backup kinds come last."""
    kinds: dict[str, list[Group]] = {}
    for group in sorted(plant.groups, key=lambda g: (g.is_backup, g.gas, g.power)):
        kinds.setdefault(group.kind, []).append(group)
    return kinds


def _own_column(group: Group) -> str:
    return name_key(f"group_{group.name}")


def _given_outputs(plant: Plant, frame: pd.DataFrame, notes: list[str]) -> dict[str, Array] | None:
    """Backup machines draw so little that they may be assumed to make the rest of their load."""
    outputs: dict[str, Any] = {}
    kinds = _by_kind(plant)
    for group in chain(*kinds.values()):
        alike = kinds[group.kind]
        before = alike[: alike.index(group)]
        if _own_column(group) in frame:
            left = column(frame, _own_column(group))
        elif group.kind in frame:
            left = column(frame, group.kind) - sum(outputs[other.name] for other in before)
            left = left if group is alike[-1] else np.minimum(left, group.capacity_kw)
            if before:
                notes.append(f"The history does not say what {group.name} made. {_BY_MERIT}")
        elif group.is_backup and outputs:
            left = column(frame, group.network, 0.0) - plant.made_kw(group.network, outputs)
            left = np.minimum(left, group.capacity_kw)
        else:
            if outputs:
                notes.append(f"The machine outputs are not used: none is given for {group.kind}.")
            return None
        outputs[group.name] = np.maximum(left, 0.0)
    network = plant.served[0]
    made, load = np.asarray(plant.made_kw(network, outputs)), column(frame, network)
    known = np.isfinite(made + load)
    surplus = (made - load)[known].sum()
    may_reject = any(network in group.mode.rejects for group in plant.groups if group.is_generator)
    mismatch = -surplus if may_reject else abs(surplus)
    if not known.any() or mismatch > _OUTPUT_MISMATCH * load[known].sum():
        notes.append(
            f"The machine outputs are not used, as they do not add up to the {network} load. A "
            "column such as chiller_kw must be the cooling made, and not the power drawn."
        )
        return None
    return outputs


def _needs_own_output(group: Group) -> bool:
    """Whether it runs by the prices of the hour, so that no fixed merit order can stand in."""
    return group.is_committed or (bool(group.heat_sources) and not group.is_backup)


def _outputs(
    evidence: HourlyReadings, day: Ints, notes: list[str]
) -> tuple[Method, Mapping[str, Array]]:
    plant, frame = evidence.plant, evidence.frame
    if (given := _given_outputs(plant, frame, notes)) is not None:
        return "outputs", given
    if hidden := [g.name for g in plant.groups if _needs_own_output(g)]:
        missing = [f"{kind}_kw" for kind in _by_kind(plant) if kind not in frame]
        remedy = f"Add the outputs {listed(missing)}, or those in other units." * bool(missing)
        raise InputError(
            " ".join(
                [f"The loads and levels cannot tell when {listed(hidden)} ran.", *notes, remedy]
            ).strip()
        )
    rivals = [*map(plant.dedicated, plant.served), *_by_kind(plant).values()]
    if any(len(groups) > 1 for groups in rivals):
        notes.append(_BY_MERIT)
    if any(group.by_products for group in plant.groups):
        notes.append("Heat recovery is taken to have made all the heat that it could, and no more.")
    metered = np.isfinite(evidence.power_kw)
    levels = [column(frame, tank.name)[metered] for tank in plant.storage]
    if all(np.isfinite(level).sum() > _KNOWN_SHARE / 2 * len(level) for level in levels):
        # With the tank empty, some of the load may have gone unserved.
        is_empty, made = evidence.may_have_lost_load, evidence.outputs_kw(plant)
        outputs = {name: np.where(is_empty, np.nan, kw) for name, kw in made.items()}
        return "levels" if levels else "loads", outputs
    loads = {network: bridged(column(frame, network, 0.0), 3) for network in plant.served}
    daily = {n: (np.bincount(day, kw) / np.bincount(day))[day] for n, kw in loads.items()}
    return "days", cheapest_outputs(plant, daily, evidence.air)


def _without_faults(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A healthy tank can be idle for days, so only the meters and thermometers are checked."""
    seconds, cleaned = np.arange(len(frame)) * HOUR, {}
    for point in (p for p in (*LOADS, "grid", *Air._fields) if p in frame):
        values = column(frame, point)
        found = validity.faults(point, seconds, values)
        if found["frozen"].sum() > np.isfinite(values).sum() / 2:
            notes.append(f"The {point} column hardly ever changes. Check that its meter is alive.")
            del found["frozen"]
        if (bad := np.any(list(found.values()), axis=0)).any():
            count = f"{bad.sum():,} hour(s)"
            notes.append(f"{count} of {point} were wild, frozen or dead, and left out.")
        cleaned[point] = np.where(bad, np.nan, values)
    return frame.assign(**cleaned)


def _is_plausible(plant: Plant, outputs: Mapping[str, Array], air: Air, power: Array) -> Mask:
    """Compares each hour with the controller's robust fit, which a few bad readings do not move."""
    _, fit = fit_power(plant, outputs, air, power, np.ones(len(power)))
    wild = np.abs(fit.errors) > max(_WILD_SIGMAS * fit.sigma, 0.15 * plant.full_power_kw)
    # If so many disagree, it is the site file that is wrong.
    return np.asarray(~wild | (wild.sum() > 0.3 * np.isfinite(fit.errors).sum()))


def usable_hours(plant: Plant, history: pd.DataFrame, notes: list[str]) -> Hours:
    """`history` is hourly and in local time. What is assumed or left out is added to `notes`."""
    evidence = HourlyReadings(plant, _without_faults(history, notes), 60)
    times = pd.DatetimeIndex(history.index)
    day = pd.factorize(times.tz_localize(None).normalize())[0]
    method, outputs = _outputs(evidence, day, notes)
    power, made = evidence.power_kw, np.sum(list(outputs.values()), axis=0)
    is_plausible = _is_plausible(plant, outputs, evidence.air, power)
    if wild := int((~is_plausible).sum()):
        notes.append(f"In {wild:,} hour(s) grid less electric was far from any fit, and left out.")
    power = np.where(is_plausible, power, np.nan)
    if method == "days":
        power = bridged(power, 3)
    usable = np.isfinite(power + made)
    air = []
    for values in map(np.asarray, evidence.air):
        is_kept = np.isfinite(values[usable]).sum() > _KNOWN_SHARE * usable.sum()
        air.append(values if is_kept else np.full(len(values), np.nan))
        usable &= np.isfinite(values) | ~is_kept
    span = pd.factorize(24 * day + times.hour.to_numpy() // SPAN_HOURS[method])[0]
    is_whole = (np.bincount(span, ~usable) == 0) & (np.bincount(span) >= SPAN_HOURS[method] - 1)
    kept = is_whole[span]
    outputs, kept_air = {n: kw[kept] for n, kw in outputs.items()}, Air(*(a[kept] for a in air))
    return Hours(method, times[kept], outputs, kept_air, power[kept], pd.factorize(span[kept])[0])
