"""A Dask cluster of processes on loopback, started with the commands that a user would run."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_PATIENCE = 120  # seconds


class Cluster:
    """A scheduler, and workers as they are added. Use it in a ``with`` statement."""

    def __init__(self, folder: Path, protocol: str = "tcp", env: Mapping[str, str] = {}) -> None:
        self._folder, self._env = folder, {**os.environ, **env}
        self._common = [*_LOOPBACK, "--protocol", protocol]
        self.workers: list[subprocess.Popen] = []

    def __enter__(self) -> "Cluster":
        file = self._folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline and self.scheduler.poll() is None:
            try:
                self.address = json.loads(file.read_text())["address"]
                return self
            except (OSError, ValueError):
                time.sleep(0.05)
        self.__exit__()
        raise RuntimeError((self._folder / "dask.log").read_text())

    def __exit__(self, *_: object) -> None:
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()

    def staff(self, count: int) -> None:
        """Start workers of one thread each, until `count` are alive and have joined."""
        from distributed import Client

        self.workers = [worker for worker in self.workers if worker.poll() is None]
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", str(self._folder)]
        while len(self.workers) < count:
            self.workers.append(self._start("worker", self.address, *options))
        with Client(self.address, set_as_default=False, timeout=_PATIENCE) as client:
            client.wait_for_workers(count, timeout=_PATIENCE)

    def _start(self, *arguments: str) -> subprocess.Popen:
        with (self._folder / "dask.log").open("ab") as log:
            command = [sys.executable, "-m", "dask", *arguments, *self._common]
            return subprocess.Popen(command, stdout=log, stderr=log, env=self._env)
