"""The manual's examples run, its links lead somewhere, and its reference is up to date."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from adapters.site import SiteConfig, parse_site

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
REFERENCE = runpy.run_path(str(ROOT / "docs" / "generate_reference.py"))["pages"]()
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [p for p in PAGES if re.search("^```(console|python)", p.read_text("utf-8"), re.M)]


def name(page):
    return page.relative_to(ROOT).as_posix()


def commands(language, body):
    if language == "python":
        return [[sys.executable, "-c", body]]
    lines = body.replace("\\\n", " ").splitlines() if language == "console" else []
    return [["sh", "-c", line[2:]] for line in lines if line.startswith("$ ")]


def run(command, folder, **environment):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | environment | {"PATH": path}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{command[-1]}\n{done.stdout}{done.stderr}"


def section(page, heading):
    return (ROOT / page).read_text("utf-8").partition(f"\n## {heading}\n")[2].partition("\n## ")[0]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name)
def test_the_examples_run(page, tmp_path):
    for language, title, body in BLOCK.findall(page.read_text("utf-8")):
        if title:
            (tmp_path / title).write_text(body, "utf-8")
        for command in commands(language, body):
            run(command, tmp_path)


def patched(text, diff):
    for hunk in diff.split("@@\n"):
        lines = hunk.splitlines(keepends=True)
        before = "".join(line[1:] for line in lines if not line.startswith("+"))
        assert text.count(before) == 1, before
        text = text.replace(before, "".join(line[1:] for line in lines))
    return text


@pytest.mark.slow
def test_the_recipe_for_a_machine_type_works_on_a_copy_of_the_source(tmp_path):
    blocks = BLOCK.findall(section("docs/architecture.md", "Adding a machine type"))
    (_, file, module), (_, _, diff), (_, _, script) = blocks
    site = shutil.copytree(ROOT / "adapters", tmp_path / "adapters") / "site"
    (site / file).write_text(module, "utf-8")
    (site / "plant.py").write_text(patched((site / "plant.py").read_text("utf-8"), diff), "utf-8")

    run(["sh", "-ec", script], tmp_path, PYTHONPATH=os.pathsep.join([str(tmp_path), str(ROOT)]))

    assert "direct_fired_chiller_ton" in pd.read_csv(tmp_path / "backtest" / "dispatch.csv")


def test_the_tables_of_the_policys_constants_agree_with_the_code():
    tables = section("docs/engineer/policy.md", "Constants")
    parts = re.split(r"`(controller/[\w/]+)/`", tables)[1:]
    assert parts
    for folder, table in zip(parts[::2], parts[1::2], strict=True):
        rows = re.findall(r"^\| `(\w+)\.(\w+)` \| (.*?) \|", table, re.MULTILINE)
        assert 0 < len(rows) == table.count("\n| `")
        for module, constant, written in rows:
            value = getattr(import_module(f"{folder.replace('/', '.')}.{module}"), constant)
            assert np.ravel(value).tolist() == [float(n) for n in written.split(",")], constant


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [name(page) for page in PAGES[1:] if f"({name(page)})" not in readme] == []


def test_the_pages_that_other_files_name_exist():
    folders = "adapters benchmarks cefctl controller deploy flexibility forecasting sim"
    files = (file for folder in folders.split() for file in (ROOT / folder).rglob("*"))
    texts = (file.read_bytes() for file in files if file.is_file() and file.suffix != ".pyc")
    named = {page.decode() for text in texts for page in re.findall(rb"docs/[\w/-]+\.md", text)}
    assert named - {name(page) for page in PAGES} == set()


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_source_that_a_page_names_exists(page):
    packages = "adapters|cefctl|controller|flexibility|forecasting|sim|tests"
    paths = re.findall(rf"`((?:{packages})/[\w/.]*)`", page.read_text("utf-8"))
    assert [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("page", REFERENCE, ids=name)
def test_the_reference_is_up_to_date(page):
    assert page.read_text("utf-8") == REFERENCE[page], "Run: python docs/generate_reference.py"


def test_the_reference_has_every_site_key():
    schema = SiteConfig.model_json_schema()
    keys = {
        key for part in (schema, *schema["$defs"].values()) for key in part.get("properties", ())
    }
    code = re.findall("`([^`]*)`", REFERENCE[ROOT / "docs" / "reference" / "site-file.md"])
    assert keys - set(re.findall(r"\w+", " ".join(code))) == set()


def test_writing_out_the_defaults_of_the_reference_changes_nothing():
    page = " ".join(REFERENCE[ROOT / "docs" / "reference" / "site-file.md"].split())
    least = 'timezone = "UTC"\n[[plant.chillers]]\ncapacity = "1 MW"\npower = "0.6 kW/ton"\n'
    for table in ("tariff", "cbp", "control", "mqtt", "telemetry", "store", "daemon"):
        keys = page.partition(f"## `[{table}]`")[2].partition("##")[0]
        defaults = re.findall(r"`(\w+)`: `(.*?)`", keys)
        assert defaults, table
        texts = ("", "\n".join(" = ".join(pair) for pair in defaults))
        left_out, written = (
            parse_site(f"{least}[{table}]\n{text}", Path("site.toml")).model_dump()[table]
            for text in texts
        )
        for key, value in left_out.items():
            assert written[key] == (pytest.approx(value) if isinstance(value, float) else value)


def test_the_architecture_page_names_the_folders_of_the_code():
    tree = re.search(
        r"## Folders\n\n```text\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.S
    )
    packages = re.findall(r"^(\w+)/(.*?)(?=^\w|\Z)", tree[1], re.MULTILINE | re.DOTALL)
    named = {package: set(re.findall(r"(\w+)/", inside)) for package, inside in packages}
    named["cefctl"] = {
        name for name in named["cefctl"] if not (ROOT / "cefctl/daemon" / name).is_dir()
    } | {f"daemon/{name}" for name in named["cefctl"] if (ROOT / "cefctl/daemon" / name).is_dir()}
    for package, folders in named.items():
        found = [
            *(ROOT / package).glob("*/__init__.py"),
            *(ROOT / package).glob("daemon/*/__init__.py"),
        ]
        assert folders == {path.parent.relative_to(ROOT / package).as_posix() for path in found}
    assert len(named) == 6
