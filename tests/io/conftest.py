import pytest

from darkbayes.io import read_measurements
from darkbayes.io.refusal import Refusal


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


@pytest.fixture
def follow(read):
    """The refusal of a table, and what each of its remedies then reads."""

    def follow(content, **options):
        with pytest.raises(Refusal) as refused:
            read(content, **options)
        remedies = refused.value.remedies
        return refused.value, [read(content, **options | each.options) for each in remedies]

    return follow
