"""The interface between a demand-response programme and the rest of cefctl."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from controller.calendar import Timeline, month_at
from controller.market.programs.events import Breach, Event, Notice, joined_events
from controller.market.programs.planning import Call, PlanView, Terms
from controller.market.programs.settling import Ledger, Settlement
from controller.plant.equipment import Plant


@dataclass(frozen=True, kw_only=True)
class Program(ABC):
    name: str
    notice: Notice = field(default_factory=Notice)
    needs_points: bool = True
    """If false, the programme runs without an alarm on a site that lacks its `points`."""
    currency: str = "USD"
    """Names the sums in its statement lines and cautions."""

    event_label: ClassVar[str] = ""
    """A label like "CBP event". It is empty if the programme has no called events."""
    is_voluntary: ClassVar[bool] = True
    """If false, the programme is part of the bill, so even a plant that makes no effort pays it."""
    points: ClassVar[tuple[str, ...]] = ()
    """The columns of a history that it reads, beside the site's own."""

    @abstractmethod
    def terms(self, view: PlanView) -> Terms:
        """What the programme adds to the QP."""

    @abstractmethod
    def settle(self, ledger: Ledger, month: str) -> Settlement | None:
        """Returns None if the programme does not apply in that month."""

    @property
    def title(self) -> str:
        return self.name.replace("_", " ")

    @property
    def heading(self) -> str:
        return self.title[:1].upper() + self.title[1:]

    @property
    def record_days(self) -> int:
        """How many days of readings before or after a month are needed to settle it."""
        return 0

    @property
    def needs_best_without(self) -> bool:
        """Whether its terms under perfect foresight need `PlanView.best_without_kw`."""
        return False

    @property
    def disclosure(self) -> str:
        """A notice about how the programme is run, which operators should always see."""
        return ""

    def without_raised_baseline(self) -> "Program":
        """A copy whose plans gain nothing from a higher baseline."""
        return self

    def cautions(self, plant: Plant) -> Iterator[tuple[str, str]]:
        """For `check`: a name and a sentence for each setting that is valid but unlikely."""
        yield from ()

    def breaches(self, events: Iterable[Event], zone: str) -> list[Breach]:
        """The ways in which this programme's events break its limits."""
        return []

    def month_at(self, instant: int, ledger: Ledger) -> str:
        """The month in which that instant is settled."""
        return month_at(instant, ledger.zone)

    def idle_in(self, month: str) -> str:
        """Why an event in that month would have no effect, or an empty string if it would have
        one."""
        return ""

    def own(self, events: Iterable[Event]) -> list[Event]:
        return [event for event in events if event.program == self.name]

    def calls(self, events: Iterable[Event], timeline: Timeline) -> tuple[Call, ...]:
        return tuple(
            Call(self.name, self.event_label, event.start, event.end)
            for event in joined_events(self.own(events))
            if event.end > timeline.start and event.start < timeline.end
        )


def announced(
    programs: Iterable[Program], events: Sequence[Event], now: int, zone: str
) -> tuple[Event, ...]:
    notices = {program.name: program.notice for program in programs}
    return tuple(
        event
        for event in events
        if event.program in notices and notices[event.program].of(event.start, zone) <= now
    )


def settle_all(
    programs: Sequence[Program], ledger: Ledger, months: Iterable[str]
) -> list[Settlement]:
    found = (program.settle(ledger, month) for month in months for program in programs)
    return [settlement for settlement in found if settlement]
