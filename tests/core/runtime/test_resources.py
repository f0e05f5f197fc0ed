import os

import pytest

from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.resources import available_cpus, available_memory, require_memory


def machine(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return str(root)


VERSION_1 = {
    "proc/self/cgroup": "4:memory:/slurm/job\n2:cpu,cpuacct:/slurm/job\n",
    "sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes": "9223372036854771712\n",
    "sys/fs/cgroup/memory/slurm/memory.limit_in_bytes": "5000000\n",
    "sys/fs/cgroup/cpu,cpuacct/slurm/job/cpu.cfs_quota_us": "250000\n",
    "sys/fs/cgroup/cpu,cpuacct/slurm/job/cpu.cfs_period_us": "100000\n",
    "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
    "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000\n",
}
VERSION_2 = {
    "proc/self/cgroup": "0::/job/step\n",
    "sys/fs/cgroup/job/step/memory.max": "max\n",
    "sys/fs/cgroup/job/memory.max": "5000000\n",
    "sys/fs/cgroup/job/step/cpu.max": "max 100000\n",
    "sys/fs/cgroup/cpu.max": "300000 100000\n",
}


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2])
def test_the_tightest_limit_counts(tmp_path, monkeypatch, files):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    assert available_cpus(str(tmp_path)) == 64
    root = machine(tmp_path, files)
    assert (available_cpus(root), available_memory(root)) == (3, 5_000_000)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert available_cpus(root) == 2


def test_a_refusal_gives_the_size_and_the_advice():
    with pytest.raises(DataError, match=r"this needs 2 PB of memory, .*; lower -k"):
        require_memory(2 * 10**15, "this", "lower -k")


def limited(cpu_folder, memory_folder):
    return {
        f"{cpu_folder}/cpu.cfs_quota_us": "300000\n",
        f"{cpu_folder}/cpu.cfs_period_us": "100000\n",
        f"{memory_folder}/memory.limit_in_bytes": "5000000\n",
    }


def mounted(*mounts):
    """Each mount is the cgroup that it shows, its folder, and its controllers."""
    lines = ["22 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw,memory\n"]
    for top, folder, controllers in mounts:
        system = f"cgroup cgroup rw,{controllers}" if controllers else "cgroup2 none rw"
        lines.append(f"30 22 0:26 {top} {folder} rw,nosuid shared:9 - {system}\n")
    return {"proc/self/mountinfo": "".join(lines)}


CENTOS_7 = {
    "proc/self/cgroup": "4:memory:/job\n3:cpuset:/\n2:cpuacct,cpu:/job\n",
    **limited("sys/fs/cgroup/cpu,cpuacct/job", "sys/fs/cgroup/memory/job"),
}
LAYOUTS = {
    "another order": CENTOS_7
    | mounted(
        ("/", "/sys/fs/cgroup/cpuset", "cpuset"),
        ("/", "/sys/fs/cgroup/cpu,cpuacct", "cpuacct,cpu"),
        ("/", "/sys/fs/cgroup/memory", "memory"),
    ),
    "no table of mounts": CENTOS_7,
    "elsewhere, with blanks": {
        "proc/self/cgroup": "1:memory,cpu:/my job\n",
        **mounted(("/", r"/control\040groups", "cpu,memory")),
        **limited("control groups/my job", "control groups/my job"),
    },
    "inside a container": {
        "proc/self/cgroup": "2:cpu:/docker/1f/step\n1:memory:/docker/1f\n",
        **mounted(("/docker/1f", "/cg/cpu", "cpu"), ("/docker/1f", "/cg/memory", "memory")),
        **limited("cg/cpu/step", "cg/memory"),
    },
    "a hidden ancestor": CENTOS_7
    | {
        "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "9223372036854771712\n",
        "sys/fs/cgroup/memory/job/memory.stat": "rss 7\nhierarchical_memory_limit 5000000\n",
    },
    "version 2 elsewhere": {
        "proc/self/cgroup": "1:name=systemd:/\n0::/job\n",
        **mounted(("/", "/sys/fs/cgroup/unified", "")),
        "sys/fs/cgroup/unified/job/cpu.max": "300000 100000\n",
        "sys/fs/cgroup/unified/job/memory.max": "5000000\n",
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_limits_are_found_wherever_they_are_mounted(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    root = machine(tmp_path, LAYOUTS[layout])
    assert (available_cpus(root), available_memory(root)) == (3, 5_000_000)
