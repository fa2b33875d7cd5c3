"""Give people their own tokens for the console."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from cefctl.options import AsJson, StateFolder

UserName = Annotated[str, Argument(metavar="NAME", help="As the record of changes will show it.")]


def _existing(state: Path) -> Path:
    """Require an existing store, so that users are not added to a mistyped folder."""
    from adapters.store.backup import reading

    with reading(state):
        return state


def add(
    name: UserName,
    state: StateFolder,
    right: Annotated[Literal["view", "change"], Option(help="What the user may do.")] = "view",
    as_json: AsJson = False,
) -> None:
    """Add a user, and print the token once."""
    from adapters.web.users import add_user
    from cefctl.reports.terminal import note, print_json

    token = add_user(_existing(state), name, right)
    if as_json:
        print_json({"name": name, "right": right, "token": token})
    else:
        print(token)
    note(f"That is the token of {name}, who may {right}. It is not shown again.")


def remove(name: UserName, state: StateFolder) -> None:
    """Remove a user, whose token stops working at once."""
    from adapters.web.users import remove_user

    remove_user(_existing(state), name)
    print(f"Removed {name}.")


def show(state: StateFolder, as_json: AsJson = False) -> None:
    """List the users and their rights."""
    from adapters.web.users import read_users
    from cefctl.reports.terminal import print_json

    users = [{"name": user.name, "right": user.right} for user in read_users(_existing(state))]
    if as_json:
        print_json({"users": users})
    else:
        print("\n".join(f"{u['name']}: may {u['right']}" for u in users) or "There are no users.")


COMMANDS = (add, remove, show)
