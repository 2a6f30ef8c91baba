"""Real netspectra processes for tests and benchmarks."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import quote

import httpx
import redis

COMMAND = (str(Path(sys.executable).with_name("netspectra")),)
# Generous, so that a loaded machine makes tests slow and not red.
PATIENCE_SECONDS = 120


def eventually(probe, seconds=PATIENCE_SECONDS):
    """Poll until `probe` returns something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (found := probe()):
        assert time.monotonic() < deadline, f"{probe} stayed false for {seconds} s"
        time.sleep(0.05)
    return found


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


def environment(**settings):
    """The environment with these NETSPECTRA_* settings, and none of the developer's own."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("NETSPECTRA_")}
    return kept | {f"NETSPECTRA_{name.upper()}": str(value) for name, value in settings.items()}


class Program:
    """A running `netspectra` command, with its output in a file."""

    def __init__(self, directory, *arguments, command=COMMAND, **settings):
        directory.mkdir(parents=True, exist_ok=True)
        self.directory = directory
        self._log = directory / f"{time.time_ns()}.log"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*command, *arguments],
                cwd=directory,
                env=environment(**settings),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    @property
    def log(self):
        return self._log.read_text()

    def await_log(self, pattern):
        def search():
            running = self.process.poll() is None
            found = re.search(pattern, self.log)
            assert found or running, f"netspectra ended:\n{self.log}"
            return found

        return eventually(search)

    def pids(self, name=r"[\w ]+"):
        """Every process started so far as the "store", "API", "worker 1", "courier 1", ..."""
        return [int(pid) for pid in re.findall(rf"Started the {name} as process (\d+)", self.log)]

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        try:
            return self.process.wait(PATIENCE_SECONDS)
        finally:
            self.process.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Service(Program):
    """`netspectra serve` on a free port. Settings go by their names, such as `max_queued=2`."""

    def __init__(self, directory, *arguments, command=COMMAND, **settings):
        settings = {"port": 0, "workers": 1, **settings}
        super().__init__(directory, "serve", *arguments, command=command, **settings)
        try:
            self.url = self.await_log(r"netspectra is serving.*?(http://[\d.:]+)")[1]
        except BaseException:
            self.process.kill()
            raise
        self.http = httpx.Client(base_url=self.url, timeout=PATIENCE_SECONDS, trust_env=False)
        if tokens := settings.get("tokens"):
            self.http.headers["Authorization"] = f"Bearer {tokens.split(',')[0]}"
        socket = directory.resolve() / "netspectra-data" / "store.sock"
        self.redis_url = settings.get("redis_url", f"unix://{quote(str(socket))}")
        self.redis = redis.Redis.from_url(self.redis_url)

    def submit(self, body, path="/v1/identifications", **options):
        """Start a job and return it as accepted."""
        response = self.http.post(path, json=body, **options)
        assert response.status_code in (200, 202), response.text
        return response.json()

    def read(self, job):
        return self.http.get(f"/v1/jobs/{job['id']}").raise_for_status().json()

    def finish(self, job):
        """Wait for a job, also through restarts, and return it once it has ended."""

        def ended():
            try:
                response = self.http.get(f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=10"})
            except httpx.TransportError:
                return None
            if response.status_code == 503:
                return None
            state = response.raise_for_status().json()
            return state if state["finished_at"] else None

        return eventually(ended)

    def run(self, body, path="/v1/identifications"):
        """Run a job that must succeed, and return it."""
        job = self.finish(self.submit(body, path))
        assert job["status"] == "succeeded", job["error"]
        return job

    def __exit__(self, *_):
        self.http.close()
        self.redis.close()
        self.stop()
