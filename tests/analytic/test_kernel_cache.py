import os
import subprocess
import sys

SCRIPT = """
from darkbayes import simulate
print(simulate(n=6, r=0.8, repetitions=300, workers=1).to_json())
"""


def test_kernels_give_the_same_digits_when_new_and_when_loaded_from_the_cache(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", SCRIPT]
    compiled, loaded = (subprocess.check_output(command, env=environment) for _ in range(2))
    assert list(tmp_path.rglob("*.nbc"))
    assert compiled == loaded
