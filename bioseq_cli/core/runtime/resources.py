"""The CPUs and memory that this job was given, which on a cluster are not the machine's.

The limits come from Linux's cgroups, ulimit and Slurm. Tests pass a `root` folder in place of /.
"""

import math
import os
import re
import resource
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

from bioseq_cli.core.runtime.errors import DataError

# Smaller allocations, in bytes, are not worth the look-up. Chosen ad hoc.
_ALWAYS_FITS = 16 << 20
_USUAL_MOUNT = "/sys/fs/cgroup"


def _text(path: str) -> str:
    """Return the text of a system file, or nothing if it cannot be read."""
    try:
        with open(path, "rb") as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""


def _words(path: str) -> list[str]:
    return _text(path).split()


def _numbers(folder: str, *names: str) -> list[int]:
    """Return the positive numbers in some cgroup files, without the 'max' or -1 of no limit."""
    words = [word for name in names for word in _words(f"{folder}/{name}")]
    return [int(word) for word in words if word.isdigit() and int(word)]


def _unescaped(path: str) -> str:
    """Undo the octal escapes in which the table of mounts writes blanks and backslashes."""
    if "\\" not in path:
        return path
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


def _cgroup_mounts(controller: str | None, root: str) -> list[tuple[str, str]]:
    """List where a controller of version 1 is mounted, or with None the hierarchy of version 2.

    Each mount is its folder and the cgroup that the folder shows, which in a container is not /.
    """
    mounts = []
    for line in _text(f"{root}/proc/self/mountinfo").split("\n"):
        mount, _, system = line.partition(" - ")
        kind, options = system.partition(" ")[0], system.rpartition(" ")[2].split(",")
        if (kind == "cgroup" and controller in options) if controller else kind == "cgroup2":
            top, folder = map(_unescaped, mount.split(" ")[3:5])
            mounts.append((folder, top))
    if mounts:
        return mounts
    if not controller:
        return [(_USUAL_MOUNT, "/")]
    with suppress(OSError):
        names = os.listdir(root + _USUAL_MOUNT)
        mounts = [(f"{_USUAL_MOUNT}/{x}", "/") for x in names if controller in x.split(",")]
    return mounts


def _cgroup_folders(controller: str, root: str) -> Iterator[str]:
    """Yield this process's cgroup and its ancestors, v1 and v2, since any may hold the limit."""
    for entry in _text(f"{root}/proc/self/cgroup").splitlines():
        controllers, _, path = entry.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        for folder, top in _cgroup_mounts(controller if controllers else None, root):
            parts = f"{path}/".removeprefix(f"{top.rstrip('/')}/").rstrip("/").split("/")
            for depth in range(len(parts), -1, -1):
                yield "/".join([root + folder, *parts[:depth]])


def available_cpus(root: str = "") -> int:
    """Return the least of the affinity mask, the cgroup quota and SLURM_CPUS_PER_TASK."""
    has_mask = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_mask else os.cpu_count() or 1]
    slurm = os.environ.get("SLURM_CPUS_PER_TASK", "")
    if slurm.isdecimal() and int(slurm):
        limits.append(int(slurm))
    for folder in _cgroup_folders("cpu", root):
        quota = _numbers(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(quota) == 2:
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(limits)


def available_memory(root: str = "") -> int:
    """Return the bytes that this process may still allocate, under RAM, cgroup and ulimit."""
    page = resource.getpagesize()
    usage = [int(word) * page for word in _words(f"{root}/proc/self/statm")] or [0] * 6
    mapped, resident, data = usage[0], usage[1], usage[5]
    room = [os.sysconf("SC_PHYS_PAGES") * page - resident]
    for folder in _cgroup_folders("memory", root):
        limits = _numbers(folder, "memory.max", "memory.limit_in_bytes")
        # Version 1 also tells the limit of ancestors that a container cannot see.
        statistics = pairwise(_words(f"{folder}/memory.stat"))
        limits += [int(value) for key, value in statistics if key == "hierarchical_memory_limit"]
        room += [limit - resident for limit in limits]
    for kind, used in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, data)):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            room.append(limit - used)
    return max(0, min(room))


def size_text(size: float) -> str:
    """Write a number of bytes with three digits and a decimal unit, as in '1.5 GB'."""
    for unit in ("kB", "MB", "GB", "TB", "PB"):
        size /= 1000
        if size < 999.5 or unit == "PB":
            break
    return f"{size:.3g} {unit}"


class Growth:
    """Checks the memory for something that keeps growing, each time that it gains a quarter."""

    def __init__(self, purpose: str) -> None:
        self._purpose, self._checked = purpose, 0

    def require(self, size: int) -> None:
        """Do as `require_memory` does for `size` bytes, unless a similar size has passed."""
        if size > 1.25 * self._checked:
            self._checked = size
            require_memory(size, self._purpose)


def require_memory(size: int, purpose: str, advice: str = "ask for more memory") -> None:
    """Raise DataError if `size` more bytes do not fit, before the system kills the job.

    The message begins with `purpose`, such as "sorting the columns", and ends with `advice`.
    """
    if size > _ALWAYS_FITS and size > (room := available_memory()):
        raise DataError(
            f"{purpose} needs {size_text(size)} of memory, and this job has {size_text(room)} "
            f"left; {advice}"
        )
