"""Enter or preview outages, events, the peak or the mode."""

from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from typer import Argument, Option

from cefctl.options import AsJson, StateFolder

_LOCAL = "Like 2025-07-16T14:00, in the site's zone unless it has an offset."
Machine = Annotated[str, Argument(metavar="MACHINE", help='Its name, like "chiller 2".')]
Why = Annotated[str, Option(metavar="TEXT", help="The reason, for the record.")]
Who = Annotated[str | None, Option(metavar="NAME", help="For the record. [default: your login]")]
Time = Annotated[str, Option(metavar="TIME", help=_LOCAL)]
Start = Annotated[str | None, Option(metavar="TIME", help=f"{_LOCAL} [default: now]")]
End = Annotated[str | None, Option(metavar="TIME", help="[default: until it is released]")]
Charge = Annotated[str | None, Option(metavar="NAME", help="Demand charge. [default: all_hours]")]
DryRun = Annotated[bool, Option("--dry-run", help="Show what it would do, and change nothing.")]
Yes = Annotated[
    bool | None,
    Option(
        "--yes/--careful",
        help="Make a change that looks like a mistake, or refuse it. [default: ask at a terminal, "
        "and otherwise make it with a warning]",
        show_default=False,
    ),
]


class _Submission(NamedTuple):
    """The options that every operator change takes."""

    state: Path
    who: str | None
    why: str
    as_json: bool
    dry_run: bool
    yes: bool | None

    def send(self, action: str, **fields: Any) -> None:
        from cefctl.commands.operate.run import make_change
        from cefctl.commands.operate.what_if import show_preview

        document = {"action": action, "why": self.why, **fields}
        if self.dry_run:
            show_preview(self.state, self.as_json, **document)
        else:
            make_change(self.state, self.who, self.as_json, self.yes, **document)


def out_of_service(
    machine: Machine,
    state: StateFolder,
    why: Why,
    start: Start = None,
    end: End = None,
    who: Who = None,
    as_json: AsJson = False,
    dry_run: DryRun = False,
    yes: Yes = None,
) -> None:
    """Plan without a machine."""
    submission = _Submission(state, who, why, as_json, dry_run, yes)
    submission.send("out_of_service", machine=machine, start=start, end=end)


def force_on(
    machine: Machine,
    state: StateFolder,
    why: Why,
    start: Start = None,
    end: End = None,
    who: Who = None,
    as_json: AsJson = False,
    dry_run: DryRun = False,
    yes: Yes = None,
) -> None:
    """Keep a machine running."""
    submission = _Submission(state, who, why, as_json, dry_run, yes)
    submission.send("forced_on", machine=machine, start=start, end=end)


def release(
    machine: Machine,
    state: StateFolder,
    why: Why,
    who: Who = None,
    as_json: AsJson = False,
    dry_run: DryRun = False,
    yes: Yes = None,
) -> None:
    """Hand a machine back to the plan, ending all its overrides."""
    _Submission(state, who, why, as_json, dry_run, yes).send("release", machine=machine)


def event(
    state: StateFolder,
    start: Time,
    end: Time,
    why: Why,
    name: Annotated[
        str | None, Option("--id", metavar="ID", help="An event to replace. [default: a new one]")
    ] = None,
    program: Annotated[
        str | None, Option(metavar="NAME", help="Its programme. [default: cbp, or else the first]")
    ] = None,
    who: Who = None,
    as_json: AsJson = False,
    dry_run: DryRun = False,
    yes: Yes = None,
) -> None:
    """Enter an event of the CBP or another programme."""
    submission = _Submission(state, who, why, as_json, dry_run, yes)
    submission.send("event", start=start, end=end, event=name, program=program)


def cancel_event(
    name: Annotated[str, Argument(metavar="ID", help="As `operate show` lists it.")],
    state: StateFolder,
    why: Why,
    who: Who = None,
    as_json: AsJson = False,
    dry_run: DryRun = False,
    yes: Yes = None,
) -> None:
    """Cancel an event, however it was entered."""
    _Submission(state, who, why, as_json, dry_run, yes).send("cancel_event", event=name)


def peak(
    power: Annotated[str, Argument(metavar="POWER", help='With its unit, like "15.8 MW".')],
    state: StateFolder,
    why: Why,
    until: Annotated[
        str | None, Option(metavar="TIME", help="When the meter was read. [default: now]")
    ] = None,
    charge: Charge = None,
    who: Who = None,
    as_json: AsJson = False,
    dry_run: DryRun = False,
    yes: Yes = None,
) -> None:
    """Correct the month's peak to date."""
    from adapters.files.quantities import parse_quantity
    from controller.errors import InputError

    try:
        kw = parse_quantity(power, "kW")
    except InputError as error:
        raise InputError(f'{error}. Write the peak like "15.8 MW".') from None
    submission = _Submission(state, who, why, as_json, dry_run, yes)
    submission.send("peak", peak_kw=kw, until=until, charge=charge)


def clear_peak(
    state: StateFolder,
    why: Why,
    charge: Charge = None,
    who: Who = None,
    as_json: AsJson = False,
    dry_run: DryRun = False,
    yes: Yes = None,
) -> None:
    """Withdraw this month's correction of the peak."""
    _Submission(state, who, why, as_json, dry_run, yes).send("clear_peak", charge=charge)


def mode(
    mode: Annotated[Literal["advisory", "auto"], Argument(metavar="MODE")],
    state: StateFolder,
    why: Why,
    who: Who = None,
    as_json: AsJson = False,
    dry_run: DryRun = False,
    yes: Yes = None,
) -> None:
    """Say whether the plant may follow the setpoints."""
    _Submission(state, who, why, as_json, dry_run, yes).send("mode", mode=mode)


def undo(
    state: StateFolder,
    why: Why = "Entered by mistake",
    who: Who = None,
    as_json: AsJson = False,
    dry_run: DryRun = False,
) -> None:
    """Take back the latest change of the last 15 minutes."""
    _Submission(state, who, why, as_json, dry_run, yes=False).send("undo")


def acknowledge(
    alarm: Annotated[str, Argument(metavar="ALARM", help="Its name, as `operate show` lists it.")],
    state: StateFolder,
    who: Who = None,
    as_json: AsJson = False,
) -> None:
    """Say that an alarm has been seen, which ends its repeated notices."""
    from cefctl.commands.operate import run as command

    command.acknowledge(state, alarm, who, as_json)


def maintenance(
    machine: Machine,
    state: StateFolder,
    hours: Annotated[float, Option(help="How long the work takes.")],
    earliest: Annotated[
        str | None, Option(metavar="HH:MM", help="The earliest start of a day.")
    ] = None,
    latest: Annotated[
        str | None, Option(metavar="HH:MM", help="The latest start of a day.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest times in the week to do without a machine. It changes nothing."""
    from cefctl.commands.operate.what_if import show_windows

    show_windows(state, as_json, machine=machine, hours=hours, earliest=earliest, latest=latest)


def show(state: StateFolder, as_json: AsJson = False) -> None:
    """List what is in force, and the record of changes."""
    from cefctl.commands.operate import run as command

    command.show(state, as_json)


COMMANDS = (
    out_of_service,
    force_on,
    release,
    event,
    cancel_event,
    peak,
    clear_peak,
    mode,
    undo,
    acknowledge,
    maintenance,
    show,
)
