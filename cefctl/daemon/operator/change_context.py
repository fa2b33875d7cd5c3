"""The inputs and the result of evaluating an operator's change. Neither touches the store."""

from collections.abc import Mapping
from dataclasses import dataclass

from adapters.store.changes import OPEN_ENDED, OperatorSettings, Undoable
from cefctl.daemon.operator.request import Request
from controller.advice.record import Advice
from controller.calendar import local_time
from controller.market.programs.events import Event
from controller.site import Site


@dataclass(frozen=True)
class ChangeContext:
    site: Site
    now: int
    request: Request
    standing: OperatorSettings
    """The settings in force, with `last_change` already set to this change's id."""
    events: Mapping[str, Event]
    undoable: tuple[Undoable, ...]
    """The changes that can still be undone, oldest first."""
    advice: Advice | None
    """The advice from the last step."""

    def clock(self, instant: int) -> str:
        moment = local_time(instant, self.site.timezone)
        is_this_year = moment.year == local_time(self.now, self.site.timezone).year
        return f"{moment:%a} {moment.day} {moment:%b{'' if is_this_year else ' %Y'} %H:%M}"

    def span(self, start: int, end: int) -> str:
        until = "until released" if end == OPEN_ENDED else f"to {self.clock(end)}"
        return f"from {self.clock(start)} {until}"

    def peak_start(self, charge: str, instant: int) -> int:
        """The start of the billing month (or day, for a daily charge) that contains `instant`."""
        tariff = self.site.tariff
        named = next(
            (c for c in tariff.demand_charges if c.name == charge), tariff.demand_charges[0]
        )
        return tariff.span_at(named, instant, self.site.timezone).start


@dataclass(frozen=True)
class Effect:
    standing: OperatorSettings
    what: str
    warnings: tuple[str, ...] = ()
    confirmations: tuple[str, ...] = ()
    """Warnings that someone should confirm before the change takes effect."""
    events: Mapping[str, Event | None] | None = None
    """The events that the change adds or replaces, by id. None removes an event."""

    def events_after(self, before: Mapping[str, Event]) -> tuple[Event, ...]:
        return tuple(event for event in {**before, **(self.events or {})}.values() if event)
