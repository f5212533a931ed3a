"""The README's example with no kernel compiled, beside version 0.3.0."""

import re
import subprocess
import time

from benchmarks.release import BASELINE, CHECKOUT


def example_in(readme):
    return re.findall(r"```python\n(.*?)```", readme, re.DOTALL)[0]


def wall_seconds(script):
    start = time.perf_counter()
    exec(script, {})
    return time.perf_counter() - start


def test_readme_example_after_installing(released, current, benchmark, report, aim, tmp_path):
    """Each version runs its own example. Today's does more work, as its swimmer is isolated."""
    command = ["git", "show", f"{BASELINE}:README.md"]
    first = example_in(subprocess.check_output(command, cwd=CHECKOUT, encoding="utf-8"))
    own = example_in((CHECKOUT / "README.md").read_text(encoding="utf-8"))

    def seconds(run, example, cache):
        run(wall_seconds, "import squirmers.plot")  # Installing would have made the bytecode.
        return run(wall_seconds, example, NUMBA_CACHE_DIR=str(tmp_path / cache))

    old = report("first run, version 0.3.0", seconds(released, first, "old"), "s")
    new = report("first run, now", benchmark.pedantic(seconds, (current, own, "new")), "s")
    report("second run, now", seconds(current, own, "new"), "s")
    aim("first run", old / new, floor=2, target=3)
