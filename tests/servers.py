"""Real processes for tests and benchmarks: a pecoef server and a PostgreSQL of its own."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import httpx
import psutil
import psycopg

BIN = Path(sys.executable).parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, seconds=120, pause=0.05):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(pause)
    return value


def environment(**settings):
    """This process's environment with only the given PECOEF_ settings, and with pecoef on the path."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PECOEF_")}
    own = {f"PECOEF_{name.upper()}": str(value) for name, value in settings.items() if value is not None}
    return {**kept, **own, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}


def kill_tree(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        for process in [parent, *parent.children(recursive=True)]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()


class Server:
    def __init__(self, folder, command=("pecoef", "serve"), extra_environment=None, **settings):
        folder.mkdir(exist_ok=True, parents=True)
        self.folder, self.port, self.command = folder, free_port(), command
        self.url = f"http://127.0.0.1:{self.port}"
        self.environment = environment(**{"data_dir": folder, "workers": 1, **settings}) | (extra_environment or {})
        self.http = httpx.Client(base_url=self.url, timeout=300, trust_env=False)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        self.http.close()

    def start(self):
        with (self.folder / "log").open("ab") as log:
            command = [*self.command, "--port", str(self.port)]
            self.process = subprocess.Popen(command, env=self.environment, cwd=self.folder, stdout=log, stderr=log)
        until(self._ready, pause=0.01)
        return self

    def kill(self):
        if self.process.poll() is None:
            kill_tree(self.process.pid)
        self.process.wait()

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def children(self):
        """The worker processes."""
        found = []
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                found += [child] if "spawn_main" in " ".join(child.cmdline()) else []
        return found

    def submit(self, job, route="/v1/jobs"):
        reply = self.http.post(route, json=job)
        assert reply.status_code == 202, reply.text
        return reply.headers["Location"]

    def state(self, location):
        return self.http.get(location).json()

    def finished(self, location):
        return until(lambda: (state := self.state(location)).get("finished") and state, 240)

    def _ready(self):
        assert self.process.poll() is None, self.log
        with contextlib.suppress(httpx.TransportError):
            return self.http.get("/healthz").status_code == 200


class Postgres:
    PASSWORD = "s3cret-of-the-store"

    def __init__(self, initdb):
        self.tools, self.port, self._databases = Path(initdb).resolve().parent, free_port(), []
        self.folder = Path(tempfile.mkdtemp(prefix="pecoef-postgres-"))
        self.user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
        (self.folder / "password").write_text(self.PASSWORD)
        for path in (self.folder, self.folder / "password") if self.user else ():
            shutil.chown(path, self.user)
        self._run(
            "initdb",
            "-U",
            "lab",
            "--pwfile",
            "password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "--locale=C",
            "--no-sync",
        )
        self.start()

    def start(self):
        options = f"-p {self.port} -k {self.folder} -c listen_addresses=127.0.0.1 -c fsync=off"
        self._run("pg_ctl", "start", "-w", "-l", "log", "-o", options)

    def stop(self):
        self._run("pg_ctl", "stop", "-m", "immediate")

    def remove(self):
        with contextlib.suppress(subprocess.CalledProcessError):
            self.stop()
        shutil.rmtree(self.folder)

    def new_database(self):
        self._databases.append(name := f"test_{uuid.uuid4().hex}")
        self._execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def drop_databases(self):
        while self._databases:
            self._execute(f"DROP DATABASE {self._databases.pop()} WITH (FORCE)")

    def _url(self, database):
        return f"postgresql://lab:{self.PASSWORD}@127.0.0.1:{self.port}/{database}"

    def _execute(self, statement):
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def _run(self, tool, *arguments):
        command = [self.tools / tool, "-D", self.folder / "data", *arguments]
        subprocess.run(command, cwd=self.folder, user=self.user, check=True, capture_output=True)
