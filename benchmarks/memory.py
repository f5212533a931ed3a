"""How much memory a process has used."""

import re
import resource
import sys
from pathlib import Path


def peak_bytes():
    """Return this process's peak resident memory."""
    if sys.platform == "linux":  # There, ru_maxrss starts from the parent's.
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
