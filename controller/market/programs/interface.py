"""All that the rest of cefctl knows of a programme."""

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
    """Events name their programme by it."""
    notice: Notice = field(default_factory=Notice)
    needs_points: bool = True
    """If not, it does without its `points` where the site has none, and raises no alarm."""

    event_label: ClassVar[str] = ""
    """Like "CBP event". Empty if nobody calls its events."""
    is_voluntary: ClassVar[bool] = True
    """If not, it is part of the bill, which a plant that makes no effort pays too."""
    points: ClassVar[tuple[str, ...]] = ()
    """The columns of a history that it reads, beside the site's own."""

    @abstractmethod
    def terms(self, view: PlanView) -> Terms:
        """What it adds to the QP."""

    @abstractmethod
    def settle(self, ledger: Ledger, month: str) -> Settlement | None:
        """None if it has no part in that month."""

    @property
    def title(self) -> str:
        return self.name.replace("_", " ")

    @property
    def heading(self) -> str:
        return self.title[:1].upper() + self.title[1:]

    @property
    def record_days(self) -> int:
        """How far before a month, or after it, its readings matter."""
        return 0

    @property
    def needs_best_without(self) -> bool:
        """Whether its terms in hindsight rest on `PlanView.best_without_kw`."""
        return False

    @property
    def disclosure(self) -> str:
        """What operators should always be told of how it is run, if anything."""
        return ""

    def without_raised_baseline(self) -> "Program":
        """The same, planned so as to gain nothing by a higher baseline."""
        return self

    def cautions(self, plant: Plant) -> Iterator[tuple[str, str]]:
        """For `check`: a name and a sentence for each setting that is valid but unlikely."""
        yield from ()

    def breaches(self, events: Iterable[Event], zone: str) -> list[Breach]:
        """How its events, among these, pass its limits."""
        return []

    def month_at(self, instant: int, ledger: Ledger) -> str:
        """The month under which it settles that instant."""
        return month_at(instant, ledger.zone)

    def idle_in(self, month: str) -> str:
        """Why an event in that month would change nothing, if so."""
        return ""

    def own(self, events: Iterable[Event]) -> list[Event]:
        return [event for event in events if event.program == self.name]

    def calls(self, events: Iterable[Event], timeline: Timeline) -> tuple[Call, ...]:
        """Its events that touch the timeline."""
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
