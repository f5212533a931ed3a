"""The README's example with no kernel compiled, beside version 0.3.0."""

import re
import time
from pathlib import Path

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
EXAMPLE = re.findall(r"```python\n(.*?)```", README, re.DOTALL)[0]


def wall_seconds(script):
    start = time.perf_counter()
    exec(script, {})
    return time.perf_counter() - start


def test_readme_example_after_installing(released, current, report, aim, tmp_path):
    def seconds(run, name):
        run(wall_seconds, "import squirmers.plot")  # Installing would have made the bytecode.
        return run(wall_seconds, EXAMPLE, NUMBA_CACHE_DIR=str(tmp_path / name))

    old = report("README's example after installing, 0.3.0", seconds(released, "old"), "s")
    new = report("README's example after installing", seconds(current, "new"), "s")
    report("README's example, compiled", seconds(current, "new"), "s")
    aim("first run", old / new, floor=2, target=3)
