"""Real mosquitto and PostgreSQL servers, on loopback, that can be stopped and started again."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from tests.programs import find_program, free_port, port_is_open, wait_until

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0


class Mosquitto:
    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._command = [find_program("mosquitto"), "-c", folder / "mosquitto.conf"]
        (folder / "mosquitto.conf").write_text(f"{'user root' * IS_ROOT}\nlistener {self.port} 127.0.0.1\n{settings}\n")

    def start(self):
        self._process = subprocess.Popen(self._command, **QUIET)
        wait_until(lambda: port_is_open(self.port))

    def stop(self):
        self._process.kill()
        self._process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


class Postgres:
    PASSWORD = "s3cret-word"

    def __init__(self):
        self.port, self._databases = free_port(), 0
        self._programs = Path(find_program("initdb")).resolve().parent
        self._folder = Path(tempfile.mkdtemp())
        self._as_user = {"user": "nobody"} if IS_ROOT else {}  # it refuses to run as root
        (self._folder / "password").write_text(self.PASSWORD)
        if IS_ROOT:
            shutil.chown(self._folder, "nobody")

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", self._folder / "data", *arguments]
        subprocess.run(command, check=True, cwd=self._folder, **QUIET, **self._as_user)

    def start(self):
        self._run(
            "pg_ctl", "-w", "-o", f"-p {self.port} -h 127.0.0.1 -k {self._folder} -c max_connections=200", "start"
        )

    def stop(self):
        """As a crash would."""
        self._run("pg_ctl", "-w", "-m", "immediate", "stop")

    @property
    def pid(self):
        return int((self._folder / "data" / "postmaster.pid").read_text().split()[0])

    def query(self, sql):
        import psycopg

        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else None

    def new_database(self):
        self._databases += 1
        self.query(f"CREATE DATABASE lab{self._databases}")
        self.url = f"{self.url.rpartition('/')[0]}/lab{self._databases}"

    def __enter__(self):
        self._run(
            "initdb", "-U", "rig", "-A", "password", "--pwfile", "password", "-E", "UTF8", "--no-locale", "--no-sync"
        )
        self.start()
        self.url = f"postgresql://rig:{self.PASSWORD}@127.0.0.1:{self.port}/postgres"
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)
