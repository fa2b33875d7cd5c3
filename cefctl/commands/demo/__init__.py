from pathlib import Path
from typing import Annotated

import typer

from cefctl import options


def demo(
    out: options.OutFolder = Path("cefctl-demo"),
    plant: options.PlantKind = "campus",
    files_only: Annotated[
        bool, typer.Option("--files-only", help="Only write the generated site's files.")
    ] = False,
    keep: Annotated[
        bool, typer.Option("--keep", help="Leave the console up afterwards, until Ctrl-C.")
    ] = False,
    http: Annotated[
        str,
        typer.Option(metavar="HOST:PORT", help="The console's address. Port 0 is any free one."),
    ] = "127.0.0.1:0",
    browser: Annotated[
        bool, typer.Option(help="Open the console, where there is a display and a terminal.")
    ] = True,
    as_json: options.AsJson = False,
) -> None:
    """Run the whole system on a generated site."""
    from adapters.files.output import write_files
    from cefctl.commands.demo.files import FIRST_LINE, files_of
    from controller.errors import InputError

    files, site = files_of(plant), out / "site.toml"
    is_ours = site.is_file() and site.read_bytes().startswith(FIRST_LINE.encode())
    if not is_ours and (taken := [name for name in files if (out / name).exists()]):
        raise InputError(f"The demo would replace {out / taken[0]}. Give --out another folder.")
    write_files(out, files)
    if not files_only:
        from cefctl.commands.demo.run import run_demo

        run_demo(out, plant, http, keep=keep, browser=browser, as_json=as_json)
