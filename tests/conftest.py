import os
import shutil

import pytest
from hypothesis import settings

import darkbayes

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Compiled models go to a folder of this run, which its workers share."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ["DARKBAYES_CACHE"] = str(shared / "compiled")


@pytest.fixture(scope="session")
def newton_g():
    return darkbayes.read_measurements("newton-g")


@pytest.fixture(scope="session")
def correlated():
    """Five values, unequal in precision and all correlated."""
    r = [[(-0.5) ** abs(i - j) for j in range(5)] for i in range(5)]
    return darkbayes.Measurements([10.2, 11.9, 9.1, 10.6, 14.0], [0.3, 0.5, 0.8, 0.2, 1.5], r)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (
        path := shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    ):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path,
            args=["--disable-background-networking", "--disable-component-update"],
        )
