from pathlib import Path
from typing import Annotated

import typer

from cefctl import options


def demo(
    out: options.OutFolder = Path("cefctl-demo"),
    files_only: Annotated[
        bool, typer.Option("--files-only", help="Only write the generated campus's files.")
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
    """Run the whole system on a generated campus."""
    from adapters.files.output import write_files
    from controller.errors import InputError
    from sim.campus.demo import demo_files
    from sim.campus.generated import SITE_TOML

    files, site = demo_files(), out / "site.toml"
    is_ours = site.is_file() and site.read_bytes().startswith(SITE_TOML.splitlines()[0].encode())
    if not is_ours and (taken := [name for name in files if (out / name).exists()]):
        raise InputError(f"The demo would replace {out / taken[0]}. Give --out another folder.")
    write_files(out, files)
    if not files_only:
        from cefctl.commands.demo.run import run_demo

        run_demo(out, http, keep=keep, browser=browser, as_json=as_json)
