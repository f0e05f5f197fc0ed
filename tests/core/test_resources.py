import os

import pytest

from bioseq_cli.core.errors import DataError
from bioseq_cli.core.resources import available_cpus, available_memory, require_memory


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
