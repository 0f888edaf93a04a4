"""PostgreSQL, Redis and an S3 server of a test's own, on loopback.

`python -m tests.support.services COMMAND...` runs a command with DATABASE_URL and REDIS_URL set to them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import boto3
import psycopg
import redis

from tests.support.server import free_port
from tests.support.waiting import wait_until


def _program(name):
    found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    assert found, f"{name} is not installed"
    return str(found)


class Postgres:
    def __init__(self, *settings):
        self.port, self.settings = free_port(), settings
        self.url = f"postgres://reelcheck@127.0.0.1:{self.port}/postgres"
        self.owner = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="reelcheck-postgres-"))
        if self.owner:
            shutil.chown(self.folder, self.owner)
        self._run(
            "initdb",
            "--username=reelcheck",
            "--auth=trust",
            "--encoding=UTF8",
            "--locale=C.UTF-8",
            "--no-sync",
        )
        self.start()
        return self

    def __exit__(self, *exception):
        with suppress(subprocess.CalledProcessError):
            self.crash()
        shutil.rmtree(self.folder)

    def start(self):
        settings = [
            f"port={self.port}",
            "listen_addresses=127.0.0.1",
            f"unix_socket_directories={self.folder}",
            *self.settings,
        ]
        options = " ".join(f"-c {setting}" for setting in settings)
        self._run(
            "pg_ctl", "start", "--wait", "--timeout=300", f"--log={self.folder}/log", f"--options={options}"
        )

    def crash(self):
        self._run("pg_ctl", "stop", "--mode=immediate")

    def ask(self, query, *values):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(query, values or None)
            return cursor.fetchall() if cursor.description else cursor.rowcount

    def _run(self, name, *arguments):
        command = [_program(name), f"--pgdata={self.folder}/data", *arguments]
        subprocess.run(command, user=self.owner, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)


class Redis:
    def __enter__(self):
        port = free_port()
        self.url, self.client = f"redis://127.0.0.1:{port}/0", redis.Redis("127.0.0.1", port)
        command = [_program("redis-server"), "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        wait_until(self._answers)
        return self

    def __exit__(self, *exception):
        self.process.terminate()
        self.process.wait()

    def _answers(self):
        with suppress(redis.ConnectionError):
            return self.client.ping()


@contextmanager
def bucket():
    """The environment that points Reelcheck at a new bucket, and a function that lists the bucket's keys."""
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{port}"
    client = boto3.client(
        "s3", "us-east-1", endpoint_url=endpoint, aws_access_key_id="test", aws_secret_access_key="test"
    )
    client.create_bucket(Bucket="media")
    environment = {"AWS_ENDPOINT_URL": endpoint, "AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test"}
    environment |= {"AWS_DEFAULT_REGION": "us-east-1", "AWS_EC2_METADATA_DISABLED": "true"}
    try:
        yield (
            environment | {"REELCHECK_STORAGE": "s3://media/reelcheck"},
            lambda: [item["Key"] for item in client.list_objects_v2(Bucket="media").get("Contents", [])],
        )
    finally:
        server.stop()


if __name__ == "__main__":
    with Postgres("fsync=off") as database, Redis() as broker:
        sys.exit(
            subprocess.call(
                sys.argv[1:], env=os.environ | {"DATABASE_URL": database.url, "REDIS_URL": broker.url}
            )
        )
