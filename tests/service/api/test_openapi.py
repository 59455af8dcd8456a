import subprocess

from tests.servers import Server, environment

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_schemathesis_finds_no_fault(tmp_path, postgres):
    """On PostgreSQL, which is the stricter about what it stores."""
    with Server(tmp_path, database_url=postgres.new_database(), max_job_seconds=1, max_outputs=10_000) as server:
        options = ["--checks", CHECKS, "--max-examples", "15", "--seed", "1", "--generation-database", "none"]
        command = ["schemathesis", "run", f"{server.url}/openapi.json", *options, "--phases", "coverage,fuzzing"]
        run = subprocess.run(
            command, cwd=tmp_path, env=environment() | {"NO_PROXY": "127.0.0.1"}, capture_output=True, text=True
        )
        assert run.returncode == 0, run.stdout[-6000:]
        assert '"status": 500' not in server.log
