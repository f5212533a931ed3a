"""Open the built site in headless Chromium, and check that formulas render with no network."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

SITE = Path(__file__).parent / "_build" / "html"
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--virtual-time-budget=10000",
    # Chromium's sandbox does not start for root.
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]


def faults_of(page, browser):
    source = page.read_text(encoding="utf-8")
    if remote := re.findall(r'<(?:script|img|link rel="stylesheet")[^>]*"(https?://[^"]+)', source):
        yield f"needs the network for {remote[0]}"
    elif formulas := len(re.findall(r'class="math[ "]', source)):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
            command = [browser, *FLAGS, f"--user-data-dir={profile}", "--dump-dom", page.as_uri()]
            shown = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout
        if (rendered := shown.count(b"<mjx-container")) < formulas:
            yield f"shows {rendered} of its {formulas} formulas"
        if b"<mjx-merror" in shown:
            yield "has a formula with an error"


if __name__ == "__main__":
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    pages = sorted(SITE.resolve().rglob("*.html"))
    if browser is None or not pages:
        sys.exit("This needs Chromium on the PATH, and the site that `make docs` builds.")
    faults = [f"{page.name} {fault}" for page in pages for fault in faults_of(page, browser)]
    print(f"Checked {len(pages)} pages.")
    sys.exit("\n".join(faults) or 0)
