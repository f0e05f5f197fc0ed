"""What a Dask cluster and a job array cost, with a scheduler and two workers on this machine."""

import time
from pathlib import Path

from benchmarks.datasets import dataset_path
from benchmarks.harness import (
    BSQ,
    ROOT,
    measure,
    peer,
    require_same,
    run_parts,
)
from bioseq_cli.core.runtime.job import Job

_SCOP = "homology/scop40_queries.fa", "homology/scop40.fa.gz"
_TASKS = 2000


def _overhead(address: str) -> None:
    from bioseq_cli.cluster import client

    client.MOST_BUNDLED = 1
    with client.connected(Job(), address) as cluster:
        began = time.perf_counter()
        require_same("the results", list(cluster.map(abs, range(_TASKS))), list(range(_TASKS)))
        print(f"       an empty task: {1000 * (time.perf_counter() - began) / _TASKS:.1f} ms")
        began, block = time.perf_counter(), bytes(4_000_000)
        size = sum(map(len, cluster.map(bytes, [block] * 100)))
        print(
            f"       data, there and back: {2e-6 * size / (time.perf_counter() - began):.0f} MB/s"
        )


def _on_dask(scratch: Path) -> None:
    queries, scop = map(dataset_path, _SCOP)
    genome = dataset_path("genomes/ecoli_NC_000913.3.fna.gz")
    lines: list[list[str | Path]] = [
        ["align", "--score-only", "--top", "5", queries, scop],
        ["search", queries, scop],
        ["tree", "--method", "ml", "--bootstrap", "100", ROOT / "data" / "primates.fa"],
        ["hmm-train", "-n", "3", genome],
        ["count", "-k", "1-8", genome],
    ]
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with peer("distributed").LocalCluster(host="127.0.0.1", **settings) as local:
        _overhead(local.scheduler_address)
        outputs = scratch / "threads", scratch / "dask"
        for line in lines:
            threads, dask = measure(
                [BSQ, *line, "-j", "2", "-o", outputs[0]],
                [BSQ, *line, "--scheduler", local.scheduler_address, "-o", outputs[1]],
                rounds=1,
            )
            require_same(str(line[0]), *(path.read_bytes() for path in outputs))
            print(
                f"       {line[0]}: {dask.seconds:.1f} s on Dask, {threads.seconds:.1f} s with -j 2"
            )


def _in_shards(scratch: Path) -> None:
    queries, scop = map(dataset_path, _SCOP)
    for line in ([BSQ, "search"], [BSQ, "align", "--score-only", "--top", "5"]):
        outputs = [scratch / str(number) for number in range(5)]
        whole, *parts = measure(
            *(
                [*line, "-j", "1", "--shard", shard, str(queries), str(scop), "-o", str(out)]
                for shard, out in zip(["1/1", "1/4", "2/4", "3/4", "4/4"], outputs, strict=True)
            ),
            rounds=1,
        )
        require_same(line[1], outputs[0].read_bytes(), b"".join(map(Path.read_bytes, outputs[1:])))
        times = ", ".join(f"{part.seconds:.1f}" for part in parts)
        print(f"       {line[1]}: {whole.seconds:.1f} s whole, and {times} s in four shards")


def run(scratch: Path) -> None:
    run_parts(scratch, _on_dask, _in_shards)
