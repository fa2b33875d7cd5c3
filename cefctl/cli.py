"""The command line: gathers the commands and turns bad input into one message and exit 2."""

import gc
import importlib
import os
import pkgutil
import re
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from cefctl import commands
from cefctl.version import __version__
from controller.errors import InputError, SolveError
from flexibility.errors import FlexibilityError
from forecasting.errors import ForecastError

BAD_INPUT = 2


class _PlainHelp(TyperCommand):
    """Help text that shows option values as names or choices instead of Python types."""

    def get_short_help_str(self, limit: int = 45) -> str:
        return (self.help or "").partition(".")[0] + "."

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for kind in ("argument", "option"):
            shown = (p for p in self.get_params(ctx) if p.param_type_name == kind)
            if rows := [row for parameter in shown if (row := parameter.get_help_record(ctx))]:
                with formatter.section(f"{kind.title()}s"):
                    formatter.write_dl([(_without_types(name), text) for name, text in rows])


def _without_types(name: str) -> str:
    name = re.sub(r"<(?:list\[)?(\w+\|[\w|]+)\]?>", r"\1", name)
    return re.sub(r" <.*>", "", re.sub(r"<(int|float)( range)?>", "N", name))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cefctl {__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Control a central energy facility: chillers, heat recovery, boilers and thermal tanks.

    New here? Try `cefctl demo`.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_overview,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for _, name, _ in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{name}")
        if hasattr(module, "COMMANDS"):
            group = typer.Typer(no_args_is_help=True)
            app.add_typer(group, name=name, help=module.__doc__)
            for command in module.COMMANDS:
                group.command(cls=_PlainHelp)(command)
        else:
            app.command(name.rstrip("_").replace("_", "-"), cls=_PlainHelp)(getattr(module, name))
    return app


def main(arguments: list[str] | None = None) -> None:
    # Our matrices are small, so extra BLAS threads waste CPU and make results vary by host.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if arguments is None:  # a process of our own, in which each collection visits every library
        gc.set_threshold(20_000)
    try:
        build_app()(arguments, prog_name="cefctl")
    except (InputError, ForecastError, FlexibilityError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except SolveError as error:
        sys.exit(f"Error: no solver found a schedule ({error}).")
