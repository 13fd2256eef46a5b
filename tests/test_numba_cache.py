"""A damaged file in Numba's cache costs a compilation, and nothing else."""

import importlib

import numba
import pytest

from darkbayes.core.numba_cache import forgive_damaged_caches


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_truncated_file_is_replaced(tmp_path, monkeypatch, pattern, kept):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / f"{(name := tmp_path.name)}.py").write_text("def twice(x):\n    return 2 * x\n")
    function = importlib.import_module(name).twice

    def was_cached():
        compiled = numba.njit(cache=True)(function)
        assert compiled(21) == 42
        return bool(compiled.stats.cache_hits)

    forgive_damaged_caches()
    assert [was_cached(), was_cached()] == [False, True]
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert [was_cached(), was_cached()] == [False, True]
