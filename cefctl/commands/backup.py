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
    from adapters.web.users import copy_users

    check_output_folder(out)
    target = back_up(state, out)
    copy_users(state, out)
    print(f"Wrote {target}. To restore it, run the daemon with --state {out}.")
