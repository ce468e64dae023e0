"""Outside programs that some tests start on loopback."""

import os
import shutil
import socket
import time
from pathlib import Path

import pytest


def find_program(*names):
    """The path of the first program found. Without one the test skips, or fails under .ci/run."""
    folders = [os.environ["PATH"], "/usr/sbin", *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
    for name in names:
        if path := shutil.which(name, path=os.pathsep.join(folders)):
            return path
    stop = pytest.fail if os.environ.get("THERMORIG_TEST_ALL") else pytest.skip
    return stop(f"{names[0]} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=60):
    """Poll another process or thread. The limit only stops a hang; it is no measure of speed."""
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return outcome


def port_is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
