"""The wheel holds all that the product needs, outside the checkout."""

import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def test_the_demo_runs_from_the_wheel(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")
    path = os.pathsep.join([str(tmp_path / "installed"), sysconfig.get_path("purelib")])
    # Without the site module, the checkout's editable install is out of sight.
    demo = [sys.executable, "-S", "-m", "cefctl", "demo"]
    environment = os.environ | {"PYTHONPATH": path}
    done = subprocess.run(demo, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "cefctl-demo/report.html").exists()
