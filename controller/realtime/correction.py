"""Within an interval and with no solve: project the meter and the tanks from live readings, and
move the machines just enough.

    least to make = load - what the tank can give until the interval ends
    most to draw  = the grid load that, held from now on, ends the meter's interval on its limit

A trim is undone once it is not needed. So that it does not hunt, no machine is ever stopped, a
small change is not made, and output that was added stays unless the grid's ceiling calls for it.
"""

from dataclasses import replace

import numpy as np

from controller.advice.record import Advice, Shortage, Targets
from controller.advice.shortages import shortages
from controller.calendar import HOUR
from controller.explain.reasons import Reason
from controller.explain.sentence import action_text
from controller.explain.words import TANKS
from controller.plant.availability import Override
from controller.plant.live import LiveReadings
from controller.plant.machines import NOISE, SIDES, Group, Kind, Side
from controller.realtime.grid_ceiling import SHORTEST_SECONDS, grid_ceiling
from controller.site import Site
from controller.staging.bank import Bank
from controller.staging.records import MachineSetpoint, Records, recorded

# As a share of a group's capacity.
_DEAD_BAND = 0.01
# As a share of that band: a solver's rounding.
_TRACE = 0.1
# As a share of a tank's usable charge.
_OFF_COURSE = 0.06
# A tank is not counted on for quite all that it could give, as the load may rise further.
_TANK_MARGIN = 0.03


def is_off_course(site: Site, advice: Advice, live: LiveReadings) -> bool:
    """Whether a tank is far from where the step expected it to be by now."""
    if (targets := advice.targets) is None:
        return False
    plant, hours = advice.learned(site.plant), (live.time - targets.time) / HOUR
    for side, tank in plant.tanks.items():
        charge = tank.within_rate(plant.made_kw(side, targets.output_kw) - targets.loads_kw[side])
        expected = targets.levels_kwh.get(side, np.nan) + hours * charge
        if abs(live.levels_kwh.get(side, np.nan) - expected) > _OFF_COURSE * tank.usable_kwh:
            return True
    return False


def corrected(site: Site, advice: Advice, records: Records, live: LiveReadings) -> Advice:
    """`advice` itself if it needs no change."""
    if advice.targets is None or not advice.time <= live.time < advice.valid_until:
        return advice
    return _Correction(site, advice, advice.targets, records, live).result()


class _Correction:
    def __init__(
        self, site: Site, advice: Advice, targets: Targets, records: Records, live: LiveReadings
    ) -> None:
        self.site, self.advice, self.targets = site, advice, targets
        self.records, self.live, self.plant = records, live, advice.learned(site.plant)
        self.hours_left = max(advice.valid_until - live.time, SHORTEST_SECONDS) / HOUR
        self.running = advice.running(self.plant)
        self.told_kw = float(self.plant.drawn_kw(advice.output_kw, targets.air, self.running))
        self.groups = {group.name: group.derated(targets.air) for group in self.plant.groups}
        self.loads_kw = {s: live.loads_kw.get(s, targets.loads_kw[s]) for s in SIDES}
        self.least_made_kw = {side: self._least_made_kw(side) for side in SIDES}
        self.output_kw = {
            name: max(kw, advice.output_kw[name]) for name, kw in targets.output_kw.items()
        }

    def result(self) -> Advice:
        reason = Reason("restored", "the earlier correction is no longer needed")
        for side in SIDES:
            if self._serve(side):
                reason = self._serving_reason(side)
        serving_kw = self._drawn_kw()
        if (ceiling := grid_ceiling(self.site, self.advice, self.targets, self.live)) is None:
            # Until the meter shows what the last order did, a trim stays.
            for name, told in self.advice.output_kw.items():
                self._lower(self.groups[name], self.output_kw[name] - told)
        else:
            self._trim(ceiling[0] - self.live.grid_kw + self.told_kw)
            reason = ceiling[1] if self._drawn_kw() < serving_kw else reason
        return self._advice(reason) if self._is_worth_telling() else self.advice

    def _is_worth_telling(self) -> bool:
        told = self.advice.output_kw
        change = max(
            abs(self.output_kw[n] - told[n]) / g.capacity_kw for n, g in self.groups.items()
        )
        if self.running != self.advice.running(self.plant):
            return True
        if any(self.plant.made_kw(side, told) < self.least_made_kw[side] for side in SIDES):
            return change > _DEAD_BAND / 2
        # Giving a trim back can wait until the room for it is more than the meter's noise.
        return (
            change > _DEAD_BAND
            and not 0 < self._drawn_kw() - self.told_kw < self.targets.grid_sigma_kw
        )

    def _least_kw(self, group: Group) -> float:
        least = self.running[group.name] * group.least_load * group.machine_kw
        planned = self.targets.output_kw[group.name]
        is_planned = planned > NOISE * group.machine_kw
        return min(least, planned) if is_planned and not group.min_load else least

    def _least_made_kw(self, side: Side) -> float:
        load, tank = self.loads_kw[side], self.plant.tank(side)
        if tank is None:
            return load
        if side not in self.live.levels_kwh:
            # An unseen tank is not asked for more than was planned.
            return self.plant.made_kw(side, self.targets.output_kw)
        # The reserve is there to be used, by and by: it covers the error of the time that is left.
        share_left = min(self.hours_left * HOUR / (self.advice.valid_until - self.advice.time), 1)
        kept = share_left * self.targets.reserves_kwh.get(side, 0.0) / 2
        give = tank.most_discharge_kw(self.live.levels_kwh[side] - kept, self.hours_left)
        return load - give / (1 + _TANK_MARGIN)

    def _lack_kw(self, side: Side) -> float:
        return self.least_made_kw[side] - self.plant.made_kw(side, self.output_kw)

    def _unserved_kw(self, side: Side) -> float:
        """With the tank giving all that it has."""
        tank, give = self.plant.tank(side), 0.0
        if tank:
            give = tank.most_discharge_kw(
                self.live.levels_kwh.get(side, tank.max_kwh), self.hours_left
            )
        return self.loads_kw[side] - give - self.plant.made_kw(side, self.output_kw)

    def _serve(self, side: Side) -> bool:
        """Loads the running machines first, then starts others, and last of all cuts a rest."""
        band = _DEAD_BAND * self.plant.capacity_kw(side)
        if not band or self._lack_kw(side) <= _TRACE * band:
            return False
        kinds: tuple[Kind, ...] = ("chiller", "hrc") if side == "cooling" else ("boiler",)
        groups = [self.groups[group.name] for kind in kinds for group in self.plant.of_kind(kind)]
        for group in groups:
            # A little more than is needed, or the next reading would call for more again.
            self._raise(group, (self._lack_kw(side) + band) / group.supplies(side))
        for group in groups:
            if (lack := self._lack_kw(side)) > band / 2:
                self._raise(group, lack / group.supplies(side), self._able(group, cut_rests=False))
        for group in groups:
            # A margin is worth a start, but only the load itself is worth a rest.
            if self._unserved_kw(side) > _TRACE * band:
                more = self._lack_kw(side) / group.supplies(side)
                self._raise(group, more, self._able(group, cut_rests=True))
        return True

    def _able(self, group: Group, *, cut_rests: bool) -> int:
        return group.count - int(self._bank(group, cut_rests).cannot_run[:, 0].sum())

    def _raise(self, group: Group, more_kw: float, able: int = 0) -> None:
        """Machines are started as needed, until `able` of them run."""
        name = group.name
        if group.kind == "hrc" and not group.rejects_heat:
            more_kw = min(more_kw, self._room_for_heat_kw() / group.heat)
        wanted = self.output_kw[name] + max(more_kw, 0.0)
        if (needed := int(group.machines_needed(wanted))) > self.running[name]:
            self.running[name] = max(
                able if group.runs_together else min(needed, able), self.running[name]
            )
        most = self.running[name] * group.machine_kw
        self.output_kw[name] = max(min(wanted, most), self._least_kw(group))

    def _room_for_heat_kw(self) -> float:
        tank, room = self.plant.hot_tank, 0.0
        if tank and "heating" in self.live.levels_kwh:
            room = tank.within_rate(
                max(tank.max_kwh - self.live.levels_kwh["heating"], 0) / self.hours_left
            )
        return self.loads_kw["heating"] + room - self.plant.made_kw("heating", self.output_kw)

    def _drawn_kw(self) -> float:
        return float(self.plant.drawn_kw(self.output_kw, self.targets.air, self.running))

    def _trim(self, most_drawn_kw: float) -> None:
        """The hungriest machines first, which gives up the least output."""
        for group in sorted(self.groups.values(), key=lambda g: -g.power / g.supplies(g.side)):
            if (slope := group.power * float(group.power_factor(self.targets.air))) > 0:
                self._lower(group, (self._drawn_kw() - most_drawn_kw) / slope)

    def _lower(self, group: Group, less_kw: float) -> None:
        """Never under the machines' least load, nor so far that load would go unserved."""
        spare = [-self._lack_kw(s) / group.supplies(s) for s in SIDES if group.supplies(s)]
        less = min(less_kw, self.output_kw[group.name] - self._least_kw(group), *spare)
        self.output_kw[group.name] -= max(less, 0.0)

    def _serving_reason(self, side: Side) -> Reason:
        if self.plant.tank(side) is None:
            return Reason("serve_load", f"the {side} load is above the forecast")
        return Reason("serve_load", f"{TANKS[side]} could not have covered the rest of the load")

    def _bank(self, group: Group, cut_rests: bool) -> Bank:
        advice = self.advice
        overrides = [
            Override(
                m.name, "forced_on" if m.on else "out_of_service", advice.time, advice.valid_until
            )
            for m in advice.machines
            if m.state not in ("on", "off")
        ]
        interval, late = self.site.interval(advice.time), self.live.time - advice.time
        return Bank(group, self.records, overrides, interval, seconds_in=late, cut_rests=cut_rests)

    def _machines(self, group: Group) -> list[MachineSetpoint]:
        bank = self._bank(group, cut_rests=True)
        return bank.setpoints(bank.choose([self.running[group.name]]), self.output_kw[group.name])

    def _shortages(self) -> tuple[Shortage, ...]:
        """The step's, and any that only the live readings show."""
        known, interval = self.advice.shortages, self.site.interval(self.advice.time)
        lack = {s: self._unserved_kw(s) for s in SIDES if self.plant.capacity_kw(s)}
        share = self.hours_left / interval.step_hours
        found = shortages(
            self.plant, interval, {s: np.array([share * kw]) for s, kw in lack.items()}
        )
        return (*known, *(new for new in found if all(old.side != new.side for old in known)))

    def _advice(self, reason: Reason) -> Advice:
        advice, plant = self.advice, self.plant
        lack = {side: self.loads_kw[side] - plant.made_kw(side, self.output_kw) for side in SIDES}
        advice = replace(
            advice,
            output_kw=self.output_kw,
            discharge_kw={side: tank.within_rate(lack[side]) for side, tank in plant.tanks.items()},
            machines=tuple(m for group in self.groups.values() for m in self._machines(group)),
            issued_at=self.live.time,
            grid_kw=advice.grid_kw and advice.grid_kw + self._drawn_kw() - self.told_kw,
            shortages=self._shortages(),
            is_correction=True,
        )
        records = recorded(self.records, advice.machines, self.live.time)
        now = action_text(self.site, advice, records, {}, self.live.time)
        words = replace(advice.explanation, now=now, why=reason.text, reason=reason.code)
        return replace(advice, explanation=words)
