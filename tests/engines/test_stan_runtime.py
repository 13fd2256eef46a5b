"""What darkbayes assumes of stanli and BridgeStan."""

import math

import bridgestan.compile
import numpy as np
import pytest
from scipy import stats

from darkbayes import InputError
from darkbayes.engines.stan import runtime
from darkbayes.engines.stan.source import Program

X = np.array([[0.7]])
NORMAL = stats.norm(0.7, 2).logpdf([1, 2]).sum()
FUNCTIONS = """functions {
  real own_lpdf(vector y, real x) { return normal_lupdf(y | x, 2); }
  void add_lp(vector y, real x) { y ~ normal(x, 2); }
  real part_lpdf(array[] real y, int i, int j, real x) { return normal_lupdf(y | x, 2); }
}"""


def density(model, functions=""):
    return runtime.density_of(
        Program.of(f"{functions} parameters {{ real x; }} model {{ {model} }}"), None
    )


@pytest.mark.parametrize(
    ("statement", "exact"),
    [
        ("[1, 2]' ~ normal(x, 2);", NORMAL),
        ("for (i in 1:2) i ~ normal(x, 2);", NORMAL),
        ("target += normal_lupdf([1, 2]' | x, 2);", NORMAL),
        ("[1, 2]' ~ normal(x, 2) T[0, ];", NORMAL - 2 * stats.norm(0.7, 2).logsf(0)),
        ("[1, 2]' ~ own(x);", NORMAL),
        ("add_lp([1, 2]', x);", NORMAL),
        ("target += reduce_sum(part_lupdf, {1.0, 2.0}, 1, x);", NORMAL),
        ("[1, 2]' ~ normal_id_glm([[1], [1]], 0, [x]', 2);", NORMAL),
        (
            "3 ~ poisson(x) T[1, 5];",
            math.log(stats.poisson.pmf(3, 0.7) / stats.poisson.pmf(range(1, 6), 0.7).sum()),
        ),
        ("1 ~ normal(0, 2);", stats.norm(0, 2).logpdf(1)),
    ],
)
def test_every_statement_keeps_its_constants(statement, exact):
    assert density(statement, FUNCTIONS)(X) == pytest.approx(exact, abs=1e-13)


def test_a_stanli_whose_constants_cannot_be_kept_is_refused(monkeypatch):
    monkeypatch.setattr(runtime, "keep_constants", lambda compiled: compiled)
    runtime._require_constants_kept.cache_clear()
    with pytest.raises(InputError, match="cannot be made to keep the normalising constants"):
        density("x ~ normal(0, 1);")


def test_the_gradient_is_nan_where_stan_rejects():
    slopes = density("x ~ gamma(3, 1); 1 ~ poisson(x);").gradient(np.array([[0.5], [-1]]))
    np.testing.assert_allclose(slopes, [[4], [np.nan]])


def test_includes_are_found_where_stanli_finds_them_and_an_edit_is_noticed(tmp_path, monkeypatch):
    (folder := tmp_path / "programs").mkdir()
    monkeypatch.chdir(tmp_path)
    path = folder / "m.stan"
    path.write_text(
        "parameters { real x; }\nmodel {\n// #include gone\n#include <outer part.stan>\n}"
    )
    (folder / "outer part.stan").write_text('#include "in the current folder.stan"')
    for scale in (1, 2):
        (tmp_path / "in the current folder.stan").write_text(
            f"x ~ normal(0, {scale}); // last line"
        )
        found = runtime.density_of(Program.read(path), None)(X)
        assert found == pytest.approx(stats.norm(0, scale).logpdf(0.7))
    for text, message in [
        ("\nx ~ nomal(0, 1);", "folder.stan', line 2"),
        ("#include gone.stan", "includes gone.stan, which is neither"),
        ('#include "outer part.stan"', "includes itself"),
    ]:
        (folder / "in the current folder.stan").write_text(text)  # this one is found first
        with pytest.raises(InputError, match=message):
            runtime.density_of(Program.read(path), None)


def test_nothing_is_downloaded_on_windows(monkeypatch):
    attempts = []
    monkeypatch.setattr(bridgestan.compile, "IS_WINDOWS", True)
    monkeypatch.setattr(bridgestan.compile, "get_bridgestan_path", lambda **_: attempts.append(1))
    runtime._require_constants_kept.cache_clear()
    assert density("x ~ normal(0, 1);")(X) == pytest.approx(stats.norm.logpdf(0.7))
    assert not attempts
    assert not bridgestan.compile.WINDOWS_PATH_SET  # a natively compiled model still finds its TBB


@pytest.mark.parametrize("bounds", ["T[0.5, ]", "T[, 5]", "T[0.5, 5]", "T[x - 1, ]"])
@pytest.mark.parametrize("mean", ["x", "0.3"])
def test_a_truncated_vector_has_the_density_and_gradient_of_its_elements(bounds, mean):
    whole, each = (
        density(f"vector[2] v = [1, x]'; {variate} ~ normal({mean}, 2) {bounds};")
        for variate in ("v", "for (i in 1:2) v[i]")
    )
    assert whole(X) == pytest.approx(each(X), abs=1e-13)
    assert whole.gradient(X) == pytest.approx(each.gradient(X), abs=1e-13)
