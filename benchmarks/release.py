"""Running a function in a fresh process, under the working tree or under an earlier release."""

import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import cloudpickle

CHECKOUT = Path(__file__).parents[1]
BASELINE = "f1bb322"
"""The commit of version 0.3.0."""
_RUN = """
import pickle, sys
function, arguments = pickle.load(sys.stdin.buffer)
result = function(*arguments)
with open(sys.argv[1], "wb") as file:
    pickle.dump(result, file)
"""


def baseline_in(folder):
    """Unpack the baseline's package, unless it is there with its compiled kernels."""
    if not (folder / "squirmers").exists():
        with tempfile.TemporaryDirectory(dir=folder) as partial:
            archive = Path(partial, "package.tar")
            command = ["git", "archive", f"--output={archive}", BASELINE, "squirmers"]
            subprocess.run(command, cwd=CHECKOUT, check=True)
            with tarfile.open(archive) as file:
                file.extractall(partial, filter="data")
            Path(partial, "squirmers").rename(folder / "squirmers")
    return folder


def run_under(folder, function, *arguments, **environment):
    """Return ``function(*arguments)``, computed with the package that is in a folder.

    The function is sent with those of its module's globals that it uses. Neither they, nor the
    arguments, nor the result may hold objects of the package, as its classes differ by version.
    """
    cloudpickle.register_pickle_by_value(module := sys.modules[function.__module__])
    try:
        task = cloudpickle.dumps((function, arguments))
    finally:
        cloudpickle.unregister_pickle_by_value(module)
    path = os.pathsep.join(map(str, (folder, CHECKOUT)))
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(
            [sys.executable, "-c", _RUN, result := Path(scratch, "result")],
            input=task,
            cwd=scratch,
            env=os.environ | {"PYTHONPATH": path} | environment,
            check=True,
        )
        return pickle.loads(result.read_bytes())
