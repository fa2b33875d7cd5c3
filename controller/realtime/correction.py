"""Corrects the setpoints within an interval, without a solver. It projects the meter and the tanks
from live readings, and changes the machines' output as little as it can.

    least to make = load - what the tank can give until the interval ends
    most to draw  = the grid load that, held from now on, ends the meter's interval on its limit

The batteries are moved first, then the running generators, and only then is any machine trimmed.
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
from controller.plant.availability import Override
from controller.plant.live import LiveReadings
from controller.plant.machines import NOISE, Group
from controller.plant.merit_order import merit_order
from controller.plant.networks import ELECTRICITY
from controller.realtime.batteries import BatteryCommands, holding
from controller.realtime.grid_ceiling import SHORTEST_SECONDS, grid_ceiling
from controller.site import Site
from controller.staging.bank import Bank
from controller.staging.modes import chosen_now, commands
from controller.staging.records import MachineSetpoint, Records, recorded

# A change below this share of a group's capacity is not made.
_DEAD_BAND = 0.01
# A shortfall below this share of the dead band is only a solver's rounding error.
_NEGLIGIBLE = 0.1
# A tank is off course once it is this share of its usable charge away from the plan.
_OFF_COURSE = 0.06
# A tank is not counted on for quite all that it could give, as the load may rise further.
_TANK_MARGIN = 0.03


def is_off_course(site: Site, advice: Advice, live: LiveReadings) -> bool:
    if (targets := advice.targets) is None:
        return False
    plant, hours = advice.learned(site.plant), (live.time - targets.time) / HOUR
    flows = plant.discharges_kw(targets.loads_kw, targets.output_kw, targets.discharge_kw)
    for tank in plant.storage:
        expected = targets.levels_kwh.get(tank.name, np.nan) - hours * tank.drawn_kw(
            flows[tank.name]
        )
        if abs(live.levels_kwh.get(tank.name, np.nan) - expected) > _OFF_COURSE * tank.usable_kwh:
            return True
    return False


def corrected(site: Site, advice: Advice, records: Records, live: LiveReadings) -> Advice:
    """Returns `advice` itself if it needs no change."""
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
        self.commanded_kw = float(self.plant.drawn_kw(advice.output_kw, targets.air, self.running))
        self.groups = {group.name: group.derated(targets.air) for group in self.plant.groups}
        loads = {**targets.loads_kw, **live.loads_kw}
        self.loads_kw = {network: loads.get(network, 0.0) for network in self.plant.networks}
        self.output_kw = {n: max(kw, advice.output_kw[n]) for n, kw in targets.output_kw.items()}
        for group in (g for g in self.plant.groups if g.machines_of and not self.running[g.name]):
            self.output_kw[group.name] = 0.0
        self.least_made_kw = {network: self._least_made_kw(network) for network in self.loads_kw}
        self.batteries = BatteryCommands.in_force(advice, self.plant)

    def result(self) -> Advice:
        reason = Reason("restored", "the earlier correction is no longer needed")
        for network in self.plant.served:
            if self._serve(network):
                reason = self._serving_reason(network)
        self._make_room_for_by_products()
        serving_kw = self._drawn_kw()
        if (ceiling := grid_ceiling(self.site, self.advice, self.targets, self.live)) is None:
            # Until the meter shows the effect of the last command, a trim stays.
            for name, commanded in self.advice.output_kw.items():
                self._lower(self.groups[name], self.output_kw[name] - commanded)
        else:
            grid_kw = self.live.grid_kw + serving_kw - self.commanded_kw
            self.batteries, relief_kw = holding(
                self.plant,
                self.advice,
                self.targets,
                self.live,
                self.hours_left,
                grid_kw,
                ceiling[0],
            )
            self._trim(ceiling[0] - self.live.grid_kw + self.commanded_kw + relief_kw)
            is_holding = self.batteries.import_kw < self.targets.battery_import_kw
            reason = ceiling[1] if is_holding or self._drawn_kw() < serving_kw else reason
        return self._advice(reason) if self._is_worth_issuing() else self.advice

    def _is_worth_issuing(self) -> bool:
        if self.running != self.advice.running(self.plant):
            return True
        band_kw = _DEAD_BAND * sum(battery.max_rate_kw for battery in self.plant.batteries)
        if (
            band_kw
            and abs(self.batteries.import_kw - self.advice.local_limits.battery_import_kw) > band_kw
        ):
            return True
        old, new = self.advice.output_kw, self.output_kw
        changes = (abs(new[n] - old[n]) / group.capacity_kw for n, group in self.groups.items())
        change = max(changes, default=0.0)
        if any(self.plant.made_kw(n, old) < kw for n, kw in self.least_made_kw.items()):
            return change > _DEAD_BAND / 2
        # Undoing a trim can wait until the headroom for it is more than the meter's noise.
        is_noise = 0 < self._drawn_kw() - self.commanded_kw < self.targets.grid_sigma_kw
        return change > _DEAD_BAND and not is_noise

    def _least_kw(self, group: Group) -> float:
        least = self.running[group.name] * group.least_load * group.machine_kw
        planned = self.targets.output_kw[group.name]
        is_planned = planned > NOISE * group.machine_kw
        return min(least, planned) if is_planned and not group.min_load else least

    def _least_made_kw(self, network: str) -> float:
        if any(tank.name not in self.live.levels_kwh for tank in self.plant.storage_on(network)):
            # A tank whose level is unknown is not asked for more than was planned.
            return self.plant.made_kw(network, self.targets.output_kw)
        # The reserve covers the error of the time that is left, so it is released gradually.
        share_left = min(self.hours_left * HOUR / (self.advice.valid_until - self.advice.time), 1)
        return self.loads_kw[network] - self._give_kw(network, share_left / 2) / (1 + _TANK_MARGIN)

    def _give_kw(self, network: str, share_of_reserve_kept: float = 0.0) -> float:
        """The most that the storage can give, beyond any ice that is being made."""
        total = 0.0
        for tank in self.plant.storage_on(network):
            level = self.live.levels_kwh.get(tank.name, tank.max_kwh)
            level -= share_of_reserve_kept * self.targets.reserves_kwh.get(tank.name, 0.0)
            made = sum(self.output_kw[group.name] for group in self.plant.chargers(tank))
            most = tank.most_discharge_kw(level, self.hours_left)
            total += min(most, tank.discharge_rate_kw(level) - made)
        return total

    def _lack_kw(self, network: str) -> float:
        return self.least_made_kw[network] - self.plant.made_kw(network, self.output_kw)

    def _unserved_kw(self, network: str) -> float:
        """The load that is left when the tank gives all that it has."""
        give = self._give_kw(network)
        return self.loads_kw[network] - give - self.plant.made_kw(network, self.output_kw)

    def _serve(self, network: str) -> bool:
        """Loads the running machines first, then starts others, and lastly cuts a rest short."""
        band = _DEAD_BAND * self.plant.capacity_kw(network)
        if not band or self._lack_kw(network) <= _NEGLIGIBLE * band:
            return False
        groups = self._by_cost(network)
        for group in groups:
            # This adds a little more than is needed, or the next reading would call for more again.
            self._raise(group, network, self._lack_kw(network) + band)
        for group in groups:
            if (lack := self._lack_kw(network)) > band / 2:
                self._raise(group, network, lack, self._able(group, cut_rests=False))
        for group in groups:
            # A margin justifies a start, but only unserved load justifies cutting a rest short, or
            # taking machines off making ice.
            if self._unserved_kw(network) > _NEGLIGIBLE * band:
                for other in self.plant.second_modes(group):
                    self.running[other.name], self.output_kw[other.name] = 0, 0.0
                    self.least_made_kw[network] = self._least_made_kw(network)
                able = self._able(group, cut_rests=True)
                self._raise(group, network, self._lack_kw(network), able)
        return True

    def _able(self, group: Group, *, cut_rests: bool) -> int:
        if group.is_generator:  # a start takes a plan, which can see its cost and its export
            return self.running[group.name]
        elsewhere = sum(self.running[other.name] for other in self.plant.second_modes(group))
        return group.count - elsewhere - int(self._bank(group, cut_rests).cannot_run[:, 0].sum())

    def _raise(self, group: Group, network: str, lack_kw: float, able: int = 0) -> None:
        """Machines are started as needed, until `able` of them run."""
        name, more_kw = group.name, lack_kw / group.supplies(network)
        for other in {group.network, *group.bound_by_products} - {network, ELECTRICITY}:
            dedicated = self.plant.dedicated(other)
            replaced = sum(self._reducible_kw(g) * g.supplies(other) for g in dedicated)
            more_kw = min(more_kw, (self._room_kw(other) + replaced) / group.supplies(other))
        if group.is_generator:
            more_kw = min(more_kw, self._export_room_kw())
        wanted = self.output_kw[name] + max(more_kw, 0.0)
        if (needed := int(group.machines_needed(wanted))) > self.running[name]:
            count = able if group.runs_together else min(needed, able)
            self.running[name] = max(count, self.running[name])
        most = self.running[name] * group.machine_kw
        self.output_kw[name] = max(min(wanted, most), self._least_kw(group))

    def _export_room_kw(self) -> float:
        grids = (self.live.grid_kw, self.advice.grid_kw, self.commanded_kw)
        grid_kw = next(kw for kw in grids if kw is not None and np.isfinite(kw))
        return grid_kw + self._drawn_kw() - self.commanded_kw + self.plant.grid.export_limit_kw

    def _by_cost(self, network: str) -> list[Group]:
        prices = self.site.tariff.rule_prices(self.targets.price)
        ranked = merit_order(self.plant, network, prices, self.targets.air)
        return [self.groups[group.name] for group in ranked]

    def _reducible_kw(self, group: Group) -> float:
        return max(self.output_kw[group.name] - self._least_kw(self.groups[group.name]), 0.0)

    def _room_kw(self, network: str) -> float:
        """How much more the network's load and tank can take."""
        take, _ = self.plant.tank_limits_kw(network, self.live.levels_kwh, self.hours_left)
        return float(self.loads_kw[network] + take - self.plant.made_kw(network, self.output_kw))

    def _make_room_for_by_products(self) -> None:
        """If raising a group makes a surplus on another network, its dedicated machines back
        off."""
        planned = self.targets.output_kw
        raised = [g for g in self.plant.groups if self.output_kw[g.name] > planned[g.name]]
        supplied = (n for g in raised if g.by_products for n in (g.network, *g.by_products))
        for network in set(supplied) - {ELECTRICITY}:
            for group in (g for g in reversed(self._by_cost(network)) if not g.by_products):
                self._lower(group, -self._room_kw(network) / group.supplies(network))

    def _drawn_kw(self) -> float:
        return float(self.plant.drawn_kw(self.output_kw, self.targets.air, self.running))

    def _trim(self, most_drawn_kw: float) -> None:
        """The least efficient machines are lowered first, which gives up the least output."""
        for group in self._by_cost(ELECTRICITY):
            if (over_kw := self._drawn_kw() - most_drawn_kw) > 0:
                self._raise(group, ELECTRICITY, over_kw)
                self._make_room_for_by_products()
        for group in sorted(self.groups.values(), key=lambda g: -g.power / g.supplies(g.network)):
            if (slope := -float(group.rate(ELECTRICITY, self.targets.air))) > 0:
                self._lower(group, (self._drawn_kw() - most_drawn_kw) / slope)

    def _lower(self, group: Group, less_kw: float) -> None:
        """Never goes below the machines' minimum load, or so low that load would go unserved."""
        spare = [-self._lack_kw(s) / group.supplies(s) for s in self.loads_kw if group.supplies(s)]
        less = min(less_kw, self._reducible_kw(group), *spare)
        self.output_kw[group.name] -= max(less, 0.0)

    def _serving_reason(self, network: str) -> Reason:
        if (tank := self.plant.tank(network)) is None:
            return Reason("serve_load", f"the {network} load is above the forecast")
        return Reason("serve_load", f"the {tank.label} could not have covered the rest of the load")

    def _bank(self, group: Group, cut_rests: bool) -> Bank:
        start, end = self.advice.time, self.advice.valid_until
        overrides = [
            Override(m.name, "forced_on" if m.on else "out_of_service", start, end)
            for m in self.advice.machines
            if m.state not in ("on", "off")
        ]
        interval, late = self.site.interval(start), self.live.time - start
        return Bank(group, self.records, overrides, interval, late, cut_rests=cut_rests)

    def _machines(self) -> tuple[MachineSetpoint, ...]:
        banks = [self._bank(group, cut_rests=True) for group in self.groups.values()]
        return commands(banks, chosen_now(banks, self.running), self.output_kw)[0]

    def _shortages(self) -> tuple[Shortage, ...]:
        """The step's shortages, and any that only the live readings show."""
        known, interval = self.advice.shortages, self.site.interval(self.advice.time)
        share = self.hours_left / interval.step_hours
        unmet = {n: np.array([share * self._unserved_kw(n)]) for n in self.plant.served}
        found = shortages(self.plant, interval, unmet)
        return (*known, *(new for new in found if all(old.network != new.network for old in known)))

    def _advice(self, reason: Reason) -> Advice:
        advice, plant = self.advice, self.plant
        commanded = {**self.targets.discharge_kw, **self.batteries.discharge_kw}
        for tank in filter(plant.chargers, plant.tanks):  # the ice melts as it was planned to
            makers = (group.name for group in plant.chargers(tank))
            less_kw = sum(self.targets.output_kw[name] - self.output_kw[name] for name in makers)
            commanded[tank.name] = commanded.get(tank.name, 0.0) + less_kw
        given_kw = sum(kw - advice.discharge_kw[n] for n, kw in self.batteries.discharge_kw.items())
        more_kw = self._drawn_kw() - self.commanded_kw - given_kw
        advice = replace(
            advice,
            output_kw=self.output_kw,
            discharge_kw=plant.discharges_kw(self.loads_kw, self.output_kw, commanded),
            local_limits=replace(advice.local_limits, battery_import_kw=self.batteries.import_kw),
            machines=self._machines(),
            issued_at=self.live.time,
            grid_kw=None if advice.grid_kw is None else advice.grid_kw + more_kw,
            shortages=self._shortages(),
            is_correction=True,
        )
        records = recorded(self.records, advice.machines, self.live.time)
        now = action_text(self.site, advice, records, self.batteries.discharge_kw, self.live.time)
        words = replace(advice.explanation, now=now, why=reason.text, reason=reason.code)
        return replace(advice, explanation=words)
