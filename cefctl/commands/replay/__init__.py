from pathlib import Path
from typing import Annotated

import typer

from cefctl import options
from cefctl.options import StateFolder


def replay(
    state: StateFolder,
    time: Annotated[
        str | None,
        typer.Option(
            "--time", metavar="TIME", help="Like 2016-07-13T14:00, local. [default: the latest]"
        ),
    ] = None,
    plan: Annotated[
        int | None, typer.Option(min=1, help="Which of that interval's plans. [default: the last]")
    ] = None,
    history: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="A simulation's history file, if it has moved."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Make a past decision again from its recorded inputs. Exits 1 if it comes out differently."""
    from adapters.store.backup import reading
    from cefctl.commands.replay.run import present_replay, replay

    with reading(state) as db:
        result = replay(db, state, time, plan, history)
    present_replay(result, as_json=as_json)
    raise typer.Exit(0 if result.matches else 1)
