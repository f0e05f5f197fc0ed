"""A real Dask scheduler and its workers, as processes on 127.0.0.1."""

import json
import subprocess
import time
from contextlib import contextmanager

from tests.support import BIN, ENVIRONMENT


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


class Cluster:
    def __init__(self, folder, flags, environment):
        self.folder, self.processes = folder, []
        self._flags, self._environment = ["--host", "127.0.0.1", *flags], environment
        path = folder / "scheduler.json"
        own = ["--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        self.scheduler = self._start("scheduler", *own, "--scheduler-file", path)
        wait_until(lambda: path.exists() and path.read_text().rstrip().endswith("}"))
        self.address = json.loads(path.read_text())["address"]

    def _start(self, kind, *arguments, **environment):
        # Each has a folder of its own, so that no relative path can be shared.
        (home := self.folder / str(len(self.processes))).mkdir()
        with (home / "log").open("wb") as log:
            process = subprocess.Popen(
                [BIN / "dask", kind, *arguments, *self._flags],
                cwd=home,
                env={**ENVIRONMENT, "TMPDIR": str(home), **self._environment, **environment},
                stdout=log,
                stderr=log,
            )
        self.processes.append(process)
        process.log = home / "log"
        return process

    def add_workers(self, *environments):
        own = ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        own += ["--dashboard-address", "127.0.0.1:0"]
        workers = [self._start("worker", self.address, *own, **each) for each in environments]
        wait_until(lambda: all("Registered to" in x.log.read_text() for x in workers))
        return workers


@contextmanager
def started(folder, flags=(), environment=None):
    cluster = Cluster(folder, flags, environment or {})
    try:
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
