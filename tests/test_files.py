import os

import pytest

from darkbayes import InputError
from darkbayes.core.files import write_atomically


@pytest.mark.parametrize(
    ("fault", "seen"),
    [(OSError(28, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, fault, seen):
    def fail(descriptor):
        raise fault

    path = tmp_path / "report.html"
    write_atomically(path, "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(seen):
        write_atomically(path, "new")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("report.html", "old")]


def test_folders_are_made_but_never_replaced(tmp_path):
    write_atomically(tmp_path / "a" / "b.txt", "τ")
    assert (tmp_path / "a" / "b.txt").read_bytes() == "τ".encode()
    with pytest.raises(InputError, match="it is a folder"):
        write_atomically(tmp_path / "a", "x")
    with pytest.raises(InputError, match="not a writable folder"):
        write_atomically(tmp_path / "a" / "b.txt" / "c.txt", "x")
