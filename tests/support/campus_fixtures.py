import json
import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def campus(tmp_path_factory):
    """A folder with the generated campus's files. Read only: every test shares it."""
    from sim.campus.generated import campus_files

    folder = tmp_path_factory.mktemp("campus")
    for name, text in campus_files().items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.fixture(scope="session")
def stanford(real_data):
    return real_data / "stanford"


@pytest.fixture(scope="session")
def referee(stanford):
    """Audits a dispatch.csv of the Stanford site with the independent referee."""

    def audit(dispatch, data="history.csv", events=None):
        command = [sys.executable, stanford.parents[1] / "referee.py", dispatch]
        command += ["--site", stanford / "site.toml", "--data", stanford / data]
        command += ["--events", stanford / events] if events else []
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.stdout, done.stderr
        return json.loads(done.stdout)

    return audit
