"""The check's PyMC models as machine code, and the folder that keeps them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from darkbayes import Measurements, Prior
from darkbayes.engines.choice import ENGINES
from darkbayes.engines.engine import Problem
from darkbayes.engines.postponed import postponed
from darkbayes.engines.pymc import cache, native
from darkbayes.engines.pymc.models import build_model
from darkbayes.engines.pymc.runtime import Density
from darkbayes.models import PAPER_MODELS, with_priors

OWN_PRIOR = str(Path(__file__).parents[2] / "examples" / "own_prior.py")

ANOTHER_RUN = """
import sys, numpy as np, darkbayes
from darkbayes.engines.choice import ENGINES
from darkbayes.engines.engine import Problem
from darkbayes.engines.pymc.native import NativeDensity
from darkbayes.models import PAPER_MODELS, with_priors

problem = Problem(darkbayes.read_measurements("newton-g"), with_priors(PAPER_MODELS, "reference"))
sampler = ENGINES["pymc"].prepare(problem).samplers["location_scale"]
density = NativeDensity(sampler.recipe, sampler.inputs((0, 1)))
print(density(np.ones((1, 2)))[0], bool({"pymc", "arviz"} & set(sys.modules)))
"""


def samplers(data, prior="reference"):
    problem = Problem(data, with_priors(PAPER_MODELS, prior))
    return list(ENGINES["pymc"].prepare(problem).samplers.values())


@pytest.mark.parametrize("unit", [1e-40, 1, 1e40])
@pytest.mark.parametrize("rows", [(1, 4), (0, 1, 2, 3, 4)])
def test_the_machine_code_is_the_pymc_model(correlated, unit, rows):
    data = Measurements(correlated.values * unit, covariance=correlated.covariance * unit**2)
    points = np.random.default_rng(0).normal(size=(20, 2)) * [2, 10]
    for sampler in samplers(data):
        compiled = native.NativeDensity(sampler.recipe, sampler.inputs(rows))
        plain = Density(build_model(sampler.candidate, sampler.inputs(rows)))
        assert compiled(points) == pytest.approx(plain(points), rel=1e-9)
        assert compiled.gradient(points) == pytest.approx(plain.gradient(points), 1e-7, 1e-7)


def test_the_key_follows_the_model_the_prior_and_the_source_but_not_the_data(
    correlated, newton_g, monkeypatch
):
    def markers(data, prior="reference"):
        return [sampler.recipe.marker for sampler in samplers(data, prior)]

    usual = markers(newton_g)
    assert markers(correlated) == usual
    others = [*markers(newton_g, "power:-0.5"), *markers(newton_g, "power:-0.25")]
    monkeypatch.setattr(cache, "_installation", lambda: b"another source")
    assert len({*usual, *others, *markers(newton_g)} - {None}) == 8


@pytest.mark.parametrize("prior", [OWN_PRIOR, Prior(lambda tau, u, xp: -tau)], ids=["file", "code"])
def test_a_users_code_is_never_kept(correlated, prior):
    assert [sampler.recipe.marker for sampler in samplers(correlated, prior)] == [None, None]


def test_two_runs_mend_a_truncated_cache_and_a_third_needs_no_pymc(newton_g, tmp_path):
    sampler = samplers(newton_g)[0]
    right = native.NativeDensity(sampler.recipe, sampler.inputs((0, 1)))(np.ones((1, 2)))[0]
    shutil.copytree(os.environ["DARKBAYES_CACHE"], tmp_path, dirs_exist_ok=True)
    (kept,) = tmp_path.rglob(f"{sampler.recipe.marker.name}*.nbc")
    kept.write_bytes(kept.read_bytes()[:1000])

    def runs(count):
        command, env = [sys.executable, "-c", ANOTHER_RUN], {"DARKBAYES_CACHE": str(tmp_path)}
        started = [
            subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | env)
            for _ in range(count)
        ]
        return [tuple(process.communicate()[0].split()) for process in started]

    together, later = runs(2), runs(1)
    assert [float(value) for value, _ in together + later] == pytest.approx([right] * 3, rel=1e-12)
    assert "True" in [imported for _, imported in together]
    assert later[0][1] == "False"


def test_a_postponed_module_is_imported_when_it_is_really_used(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "heavy.py").write_text("class Frame:\n    rows = 3\n")
    (tmp_path / "light.py").write_text(
        "import heavy\ndef wrap() -> heavy.Frame | None:\n    return heavy.Frame()\n"
    )
    with postponed("heavy"):
        import light
    assert "heavy" not in sys.modules
    assert light.wrap().rows == 3


def test_a_folder_that_cannot_be_written_costs_only_the_keeping(tmp_path):
    import numba

    (tmp_path / "file").write_text("")
    compiled = native._compile(lambda x: 2 * x, numba.njit, tmp_path / "file" / "marker")
    assert compiled(21) == 42
