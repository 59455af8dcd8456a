"""The container files' commands and settings, as plain processes. No Docker engine is involved."""

import json
import re
import subprocess
import tomllib

import pytest
import yaml
from dask.utils import parse_bytes
from distributed import Security

from service.jobs.cluster import worker_memory
from service.settings import Settings
from tests.needs import ROOT
from tests.samples import small_job
from tests.servers import Server, environment, free_port, kill_tree, until

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_only_the_api_is_published_and_no_secret_has_a_default():
    assert [name for name, service in COMPOSE.items() if "ports" in service] == ["api"]
    variables = [
        (name, value) for service in COMPOSE.values() for name, value in service.get("environment", {}).items()
    ]
    secrets = [value for name, value in variables if re.search("TOKEN|PASSWORD", name)]
    assert len(secrets) == 3
    assert all(re.fullmatch(r"\$\{\w+:\?.+\}", value) for value in secrets)
    assert re.findall(r"^USER (\S+)", DOCKERFILE, re.MULTILINE) == ["10001"]


def test_the_image_is_built_from_all_that_the_wheel_needs():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    copied = set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    assert {*wheel["packages"], *wheel["force-include"], "README.md", "pyproject.toml", "requirements.lock"} <= copied


def test_a_workers_memory_limit_fits_the_largest_job():
    command = COMPOSE["worker"]["command"]
    settings = Settings(max_job_bytes=COMPOSE["api"]["environment"]["PECOEF_MAX_JOB_BYTES"])
    assert parse_bytes(command[command.index("--memory-limit") + 1]) >= worker_memory(settings)


@pytest.mark.parametrize("tls", [False, True])
def test_the_stack_runs_with_workers_that_share_no_disk(tmp_path, postgres, tls):
    port, flags, settings, processes = free_port(), [], {}, []
    address = f"{'tls' if tls else 'tcp'}://127.0.0.1:{port}"
    if tls:
        keys = Security.temporary()
        for name, flag, text in (
            ("ca", "ca-file", keys.tls_ca_file),
            ("cert", "cert", keys.tls_client_cert),
            ("key", "key", keys.tls_client_key),
        ):
            (tmp_path / name).write_text(text)
            flags += [f"--tls-{flag}", tmp_path / name]
            settings[f"tls_{name}"] = tmp_path / name

    def start(name):
        words = [
            word.replace("tcp://scheduler:8786", address).replace("8786", str(port))
            for word in COMPOSE[name]["command"]
        ]
        words += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", *flags]
        (tmp_path / name).mkdir(exist_ok=True)
        processes.append(
            subprocess.Popen(
                words, cwd=tmp_path / name, env=environment(data_dir=tmp_path / name), stderr=subprocess.DEVNULL
            )
        )

    health, serve = (json.loads(found) for found in re.findall(r"CMD (\[.*\])", DOCKERFILE))
    url = postgres.new_database().replace(f":{postgres.PASSWORD}", "")
    serve = [word.replace("0.0.0.0", "127.0.0.1") for word in serve]
    try:
        start("scheduler")
        start("worker")
        with Server(
            tmp_path / "api",
            serve,
            {"PGPASSWORD": postgres.PASSWORD},
            database_url=url,
            scheduler=address,
            tokens="t",
            **settings,
        ) as api:
            subprocess.run([word.replace("8000", str(api.port)) for word in health], env=environment(), check=True)
            api.http.headers["Authorization"] = "Bearer t"
            (table, *_) = api.http.post("/v1/propagate", json=small_job()).json()["solver"]["tables"]
            assert api.http.get(f"/v1/coefficients/{table}").status_code == 200
            assert not api.children()
            assert not list((tmp_path / "worker").rglob("*.db"))
            if not tls:  # the service finds a scheduler that has been replaced
                for process in processes:
                    kill_tree(process.pid)
                location = api.submit(small_job(frequency=30))
                start("scheduler")
                start("worker")
                until(lambda: api.state(location)["status"] == "done", 240)
    finally:
        for process in processes:
            kill_tree(process.pid)
            process.wait()
