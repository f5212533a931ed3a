"""Redraw the pictures in ``docs/images`` that come from a page's own examples.

``python docs/redraw.py tutorial.md`` redraws those of one page. What the examples print is shown
too, so that the outputs which a page quotes can be compared with it.
"""

import contextlib
import re
import shutil
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent

PICTURES = {
    "getting_started.md": ("flow.png",),
    "tutorial.md": ("tutorial_steady.png", "tutorial_noisy.png", "tutorial_msd.png"),
    "phase_field.md": ("mesh.png",),
}

pages = sys.argv[1:] or list(PICTURES)
if unknown := [page for page in pages if page not in PICTURES]:
    sys.exit(f"{unknown[0]} draws no picture; choose from {', '.join(PICTURES)}")

for page in pages:
    text = (DOCS / page).read_text(encoding="utf-8")
    blocks = re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec("\n".join(blocks), {})
        for name in PICTURES[page]:
            shutil.copy(name, DOCS / "images")
