import pytest

from darkbayes.io import read_measurements


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, exactly, and give its path."""

    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Read text or bytes as a file."""
    return lambda content, **options: read_measurements(write(content), **options)
