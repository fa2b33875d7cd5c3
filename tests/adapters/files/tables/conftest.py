import pytest

from adapters.files.tables import ReadOptions, read_table


@pytest.fixture
def notes():
    return []


@pytest.fixture
def table(tmp_path, notes):
    """Saves text or bytes and reads them as a table."""

    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, ReadOptions(note=notes.append, **options))

    return read
