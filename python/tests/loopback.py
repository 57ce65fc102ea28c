"""A real Dask scheduler and one-thread workers, each a process of its own, on loopback alone."""

import subprocess
import sys
import time
from pathlib import Path
from typing import Self

from distributed import Client

PRIVATE = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder: Path) -> None:
        self.folder, self.file = folder, str(folder / "scheduler.json")
        self.workers: dict[str, subprocess.Popen[bytes]] = {}
        self.started = 0

    def _start(self, *args: str) -> subprocess.Popen[bytes]:
        with open(self.folder / "log", "a") as log:
            command = [sys.executable, "-m", "dask", *args, *PRIVATE, "--scheduler-file", self.file]
            return subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)

    def __enter__(self) -> Self:
        self.scheduler = self._start("scheduler", "--port", "0")
        try:
            deadline = time.monotonic() + 120
            while not Path(self.file).exists():
                if self.scheduler.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"the scheduler did not start: {(self.folder / 'log').read_text()}")
                time.sleep(0.1)
            self.client = Client(scheduler_file=self.file, timeout=120, set_as_default=False)
        except BaseException:
            self.scheduler.kill()
            raise
        return self

    def scale(self, count: int) -> None:
        """Start workers until there are so many."""
        while len(self.workers) < count:
            self.started += 1
            name, folder = f"worker{self.started}", str(self.folder)
            self.workers[name] = self._start(
                "worker", "--no-nanny", "--nthreads", "1", "--name", name, "--local-directory", folder
            )
        deadline = time.monotonic() + 120
        while {worker["name"] for worker in self.client.scheduler_info(-1)["workers"].values()} != set(self.workers):
            if time.monotonic() > deadline:
                raise RuntimeError(f"the workers did not start: {(self.folder / 'log').read_text()}")
            time.sleep(0.1)

    def kill_worker(self) -> None:
        """End a worker without warning."""
        _, worker = self.workers.popitem()
        worker.kill()
        worker.wait()

    def __exit__(self, *_: object) -> None:
        try:
            self.client.close()
        finally:
            while self.workers:
                self.kill_worker()
            self.scheduler.kill()
            self.scheduler.wait()
