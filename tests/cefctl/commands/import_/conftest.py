import pandas as pd
import pytest


@pytest.fixture
def export(tmp_path):
    """Saves columns against local times."""

    def save(columns, name="export.csv", start="2024-07-01", every="h"):
        frame = pd.DataFrame(columns)
        frame.index = pd.date_range(start, periods=len(frame), freq=every, name="Timestamp")
        frame.to_csv(tmp_path / name)
        return tmp_path / name

    return save


@pytest.fixture
def imported(cefctl, tmp_path):
    """Imports, and gives the history file by time and the findings."""

    def run(*arguments, zone="UTC"):
        out = tmp_path / "history.csv"
        findings = cefctl("import", *arguments, "--timezone", zone, "--out", out, "--json").json
        return pd.read_csv(out, index_col="time", parse_dates=True), findings

    return run
