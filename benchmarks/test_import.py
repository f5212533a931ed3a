"""What importing the library adds to importing xarray, which it needs."""

import os
import subprocess
import sys

import numpy as np

SCRIPT = """
import time
start = time.perf_counter()
import xarray
middle = time.perf_counter()
import squirmers
print((time.perf_counter() - middle) / (middle - start))
"""


def test_import_adds_little_to_that_of_xarray(tmp_path, benchmark, report):
    # An installed package has its bytecode, which the first run writes here.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(tmp_path), "PYTHONDONTWRITEBYTECODE": ""}

    def added():
        return float(subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment))

    added()
    share = benchmark.pedantic(lambda: np.median([added() for _ in range(11)]), rounds=1)
    assert report("import, added to xarray's", 100 * share, "%") <= 25
