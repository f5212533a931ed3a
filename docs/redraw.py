"""Redraw the getting-started pictures in ``docs/images``, by running that page's examples."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent

page = (DOCS / "getting_started.md").read_text()
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE)))
    for name in ("flow.png", "paths.png"):
        shutil.copy(name, DOCS / "images")
