"""Redraw the pictures in ``docs/images`` that come from a page's own examples."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent

PICTURES = {"getting_started.md": ("flow.png", "paths.png"), "phase_field.md": ("mesh.png",)}

for page, names in PICTURES.items():
    blocks = re.findall(
        r"^```python\n(.*?)^```", (DOCS / page).read_text(), re.DOTALL | re.MULTILINE
    )
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec("\n".join(blocks))
        for name in names:
            shutil.copy(name, DOCS / "images")
