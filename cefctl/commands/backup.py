from pathlib import Path
from typing import Annotated

import typer

from cefctl.options import StateFolder


def backup(
    state: StateFolder,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new state folder for the copy.")],
) -> None:
    """Copy the daemon's store, even while it runs."""
    from adapters.files.output import check_output_folder
    from adapters.store.backup import back_up

    check_output_folder(out)
    print(f"Wrote {back_up(state, out)}. To restore it, run the daemon with --state {out}.")
