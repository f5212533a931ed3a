"""The cores and the memory that this process may use, in a container or a batch job too."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_NO_LIMIT = 2**62
# By the controller's name, which is empty in version 2 of Linux's control groups: the files of the
# limit and of the use, and the statistics for files that are cached, whose memory can be had back.
_MEMORY_FILES = {
    "": ("memory.max", "memory.current", ("active_file", "inactive_file")),
    "memory": (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}


def workers_that_fit(bytes_each: float) -> int:
    """Return one for each core that we may use, or fewer if the free memory would not hold them."""
    import loky

    return max(1, min(int(loky.cpu_count()), int(free_memory() // bytes_each)))


def free_memory() -> int:
    """Return the bytes that this process and its children can still take."""
    import psutil

    return min([int(psutil.virtual_memory().available), *_room_in_control_groups()])


def _room_in_control_groups() -> Iterator[int]:
    """Yield what is left under each memory limit of our groups and of the groups above them."""
    try:
        memberships = _MEMBERSHIPS.read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controller, name = membership.split(":", 2)
        if controller in _MEMORY_FILES:
            group = Path(name.lstrip("/"))
            for each in (group, *group.parents):
                # A container hides the groups above it, and a group with no limit gives "max".
                with contextlib.suppress(OSError, ValueError):
                    yield _room(_CGROUPS / controller / each, *_MEMORY_FILES[controller])


def _room(group: Path, limit: str, use: str, cached: tuple[str, ...]) -> int:
    room = int((group / limit).read_text())
    if room >= _NO_LIMIT:  # The statistics are slow to read.
        return room
    room -= int((group / use).read_text())
    statistics = (line.split() for line in (group / "memory.stat").read_text().splitlines())
    return room + sum(int(value) for name, value in statistics if name in cached)
