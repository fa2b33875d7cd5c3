"""Every command's help is in the user's words, and quick to appear."""

import re
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from cefctl.cli import build_app

APP = build_app()


def walk(command, path=()):
    yield path, command
    for name, child in getattr(command, "commands", {}).items():
        yield from walk(child, (*path, name))


COMMANDS = {" ".join(path): command for path, command in walk(typer.main.get_command(APP))}


def help_of(path):
    arguments = [*path.split(), "--help"]
    result = CliRunner().invoke(APP, arguments, prog_name="cefctl", terminal_width=78)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.parametrize("path", COMMANDS)
def test_help_shows_no_python_types(path):
    assert re.findall(r"<[a-zA-Z].*?>|list\[|[{}]|\.{4}", help_of(path)) == []


@pytest.mark.parametrize("path", COMMANDS)
def test_every_option_that_takes_a_value_names_it(path):
    text = help_of(path)
    for option in COMMANDS[path].params:
        if option.param_type_name == "option" and not option.is_flag:
            assert re.search(rf"^  {option.opts[0]} \S", text, re.MULTILINE), option.opts[0]


@pytest.mark.parametrize("path", [p for p, c in COMMANDS.items() if hasattr(c, "commands")])
def test_no_summary_is_cut_off(path):
    assert "..." not in help_of(path).partition("Commands:")[2]


def test_choices_and_arguments_read_as_they_are_typed():
    text = help_of("import")
    assert "Usage: cefctl import [OPTIONS] FILE...\n" in text
    assert "--keep wild|frozen|dead_zero" in text
    assert "MODE advisory|auto" in help_of("operate mode")


def test_help_loads_no_heavy_library():
    script = "import sys; from cefctl.cli import main\n"
    script += "try: main(['--help'])\nfinally: print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert {"numpy", "pandas", "cvxpy", "pint", "fastapi"}.isdisjoint(done.stderr.split())
