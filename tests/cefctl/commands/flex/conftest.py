import pytest

from tests.support.flex_files import write_examples


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, holding the generated examples."""
    monkeypatch.chdir(tmp_path)
    return write_examples(tmp_path)
