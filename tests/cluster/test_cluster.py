import os
import pickletools
import select
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE

import pytest

from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job, Shared
from tests.dask_cluster import started
from tests.divisible import LINES, POOLED, TREES, name_of, shrink_pieces
from tests.support import (
    BIN,
    DATA,
    ENVIRONMENT,
    GLOBINS,
    LAMBDA,
    PRIMATES,
    bsq,
    fasta,
    needs,
    random_text,
    shell,
)

client = pytest.importorskip("bioseq_cli.cluster.client")
pytestmark = pytest.mark.xdist_group("cluster")
TRAINING = [
    f"hmm-train -n auto --max-states 3 --starts 3 --max-iter 20 {LAMBDA}",
    f"hmm-train --method sem --starts 2 --max-iter 20 -m 1 {LAMBDA}",
    f"hmm-train --init {DATA}/motif.hmm.tsv --max-iter 3 --bootstrap 3 --report - -o /dev/null "
    f"{PRIMATES}",
]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with started(tmp_path_factory.mktemp("dask")) as running:
        running.add_workers({}, {})
        yield running


@pytest.fixture
def own(tmp_path):
    """A cluster with no workers yet, which the test may break."""
    with started(tmp_path) as running:
        yield running


@pytest.fixture
def long(write):
    """A run whose output is many times what a pipe holds."""
    path = write(fasta(*(random_text(60, seed=n) for n in range(200))))
    return f"tree -q --model p --bootstrap 400 --shard 1/1 {path}"


@contextmanager
def stalled(line):
    """A run that has begun to write, and cannot finish until its output is read."""
    with subprocess.Popen([BIN / "bsq", *line.split()], stdout=PIPE, stderr=PIPE) as process:
        try:
            assert select.select([process.stdout], [], [], 60)[0]
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("line", [*LINES, *POOLED, *TREES, *TRAINING], ids=name_of)
def test_the_output_is_that_of_a_local_run(cluster, monkeypatch, line):
    shrink_pieces(monkeypatch)
    tasks, submit = [], client.Cluster._submit
    monkeypatch.setattr(client.Cluster, "_submit", lambda *x: tasks.append(1) or submit(*x))
    assert bsq(f"{line} --scheduler {cluster.address}") == bsq(line)
    assert tasks


def test_shared_data_is_sent_once_to_both_workers_and_few_tasks_are_in_flight(cluster, monkeypatch):
    monkeypatch.setattr(client, "MOST_BUNDLED", 3)
    drawn, pickled = [], []

    class Large:
        def __reduce__(self):
            pickled.append(1)
            return str, ("large",)

    large = Shared(Large())
    with client.connected(Job(), cluster.address) as connection:
        for _ in range(2):
            drawn.clear()
            pieces, workers = (drawn.append(n) or n for n in range(200)), set()
            results = connection.map(lambda n: (n, large.value, os.getpid()), pieces)
            for expected, (number, value, worker) in enumerate(results):
                assert (number, value) == (expected, "large")
                assert len(drawn) - expected <= 2 * client.TASKS_PER_THREAD * 3
                workers.add(worker)
            assert workers == {process.pid for process in cluster.processes[1:]}
    assert len(pickled) == 1


def test_an_error_on_a_worker_reads_as_a_local_one(cluster, write):
    model = write(
        "#alphabet ACGT\nkind state context to probability\nstart s - - 1\ntransition s - s 1\n"
    )
    model.write_text(
        model.read_text().replace(" ", "\t") + "emission\ts\t-\tA\t.5\nemission\ts\t-\tC\t.5\n"
    )
    line = f"score --alphabet dna --model {model} {LAMBDA}"
    local = bsq(line, status=1)
    assert "position 1 of record" in local.error
    assert bsq(f"{line} --scheduler {cluster.address}", status=1) == local


def test_a_worker_that_dies_loses_nothing(own, long):
    workers = own.add_workers({}, {})
    with stalled(f"{long} --scheduler {own.address}") as process:
        if sys.platform == "linux":
            tables = "".join(path.read_text() for path in Path("/proc/net").glob("tcp*"))
            rows = [line.split() for line in tables.splitlines()]
            listening = {f"socket:[{row[9]}]" for row in rows if row[3] == "0A"}
            assert listening
            assert not listening & set(map(os.readlink, Path(f"/proc/{process.pid}/fd").iterdir()))
        workers[0].kill()
        assert process.poll() is None
        assert process.communicate(timeout=60) == (bsq(long).raw, b"")


def test_the_only_worker_may_be_replaced_by_one_with_other_instructions(own, long):
    [worker] = own.add_workers({})
    with stalled(f"{long} --scheduler {own.address}") as process:
        worker.kill()
        own.add_workers({"BSQ_SIMD": "baseline"})
        out, err = process.communicate(timeout=60)
    assert (out.count(b";\n"), err) == (400, b"")
    line = f"distance -f long --model count {PRIMATES}"
    assert bsq(f"{line} --scheduler {own.address}") == bsq(line)


def test_a_lost_scheduler_is_an_error(own, long, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "2s")
    own.add_workers({})
    with stalled(f"{long} --scheduler {own.address}") as process:
        own.scheduler.kill()
        err = process.communicate(timeout=60)[1].decode()
    assert err == f"bsq tree: error: lost the connection to the Dask scheduler at {own.address}\n"
    assert process.returncode == 1


def test_another_version_is_refused_whenever_it_joins(own, tmp_path):
    (tmp_path / "old" / "bioseq_cli").mkdir(parents=True)
    (tmp_path / "old" / "bioseq_cli" / "__init__.py").write_text("__version__ = '0.0.1'")
    command = [BIN / "bsq", "align", "--alphabet", "protein", "--scheduler", own.address, GLOBINS]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as early:
        assert "waiting for a worker" in early.stderr.readline()
        own.add_workers({"PYTHONPATH": str(tmp_path / "old")})
        assert "a new worker has bsq 0.0.1" in early.stderr.read()
    assert early.returncode == 1
    error = bsq(f"align --scheduler {own.address}", GLOBINS, status=1).error
    assert "the worker tcp://127.0.0.1" in error
    assert "has bsq 0.0.1; install bsq" in error


def test_another_python_is_refused_before_any_code_is_sent(cluster, monkeypatch):
    monkeypatch.setattr(client, "_PYTHON", "3.99")
    for sender in ("run", "submit"):
        monkeypatch.delattr(client.Client, sender)
    error = bsq(f"align --scheduler {cluster.address}", GLOBINS, status=1).error
    assert f"has Python 3.{sys.version_info.minor}; install" in error
    assert "with Python 3.99" in error


def test_a_worker_that_joins_with_another_python_opens_nothing(cluster, monkeypatch):
    with client.connected(Job(), cluster.address) as connection:
        monkeypatch.setattr(client, "_PYTHON", "3.99")
        with pytest.raises(DataError, match=f"a new worker has Python 3.{sys.version_info.minor};"):
            list(connection.map(lambda status: os._exit(status), [1]))
    assert all(process.poll() is None for process in cluster.processes)


def test_dask_is_handed_no_bytecode(cluster, monkeypatch):
    import cloudpickle

    texts = set()

    def watched(send):
        def sending(self, *arguments, **settings):
            texts.update(x for _, x, _ in pickletools.genops(cloudpickle.dumps(arguments)))
            return send(self, *arguments, **settings)

        return sending

    for sender in ("run", "submit"):
        monkeypatch.setattr(client.Client, sender, watched(getattr(client.Client, sender)))
    bsq(f"align --scheduler {cluster.address}", GLOBINS)
    assert "eval" in texts
    assert "CodeType" not in texts


def test_mixed_versions_of_dask_get_a_warning(cluster, monkeypatch):
    ask = client.Client.get_versions

    def with_an_old_scheduler(self):
        versions = ask(self)
        versions["scheduler"]["packages"]["distributed"] = "2020.1"
        return versions

    monkeypatch.setattr(client.Client, "get_versions", with_an_old_scheduler)
    assert "versions of Dask (2020.1, " in bsq(f"align --scheduler {cluster.address}", GLOBINS).err


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_is_one_line(monkeypatch, listens):
    monkeypatch.setitem(ENVIRONMENT, "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "0.5s")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:
            ours.listen()
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        result = shell(f"bsq align --scheduler {address} {GLOBINS}")
    assert (result.status, result.raw, result.err.count("\n")) == (1, b"", 1)
    assert f"cannot reach a Dask scheduler at {address}" in result.err


@needs("openssl")
def test_tls_settings_are_those_of_dask(tmp_path, monkeypatch):
    line = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key -out cert"
    assert shell(line, cwd=tmp_path).status == 0
    prefix = "DASK_DISTRIBUTED__COMM__"
    settings = {f"{prefix}TLS__CA_FILE": f"{tmp_path}/cert", f"{prefix}REQUIRE_ENCRYPTION": "True"}
    for role in ("SCHEDULER", "WORKER", "CLIENT"):
        settings |= {
            f"{prefix}TLS__{role}__{x.upper()}": f"{tmp_path}/{x}" for x in ("cert", "key")
        }
    with started(tmp_path, ["--protocol", "tls"], settings) as secure:
        secure.add_workers({})
        line = f"bsq align --scheduler {secure.address} {GLOBINS}"
        assert secure.address.startswith("tls://")
        assert "TLS" in shell(line).error
        for name, value in settings.items():
            monkeypatch.setitem(ENVIRONMENT, name, value)
        assert shell(line).raw == bsq("align", GLOBINS).raw


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "bioseq_cli.cluster.client", None)
    result = bsq("align --scheduler 127.0.0.1:1", GLOBINS, status=1)
    assert "bioseq-cli[cluster]" in result.error
