import asyncio
import os
import shutil

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from tests.kit import Outcome
from tests.servers import Mosquitto, Postgres
from thermorig import cli as command_line

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """A test that leaves a task alive fails."""
    test = getattr(item, "obj", None)
    if asyncio.iscoroutinefunction(test):

        async def checked(*arguments, **options):
            await test(*arguments, **options)
            for _ in range(5):  # a task that was just cancelled needs a few turns of the loop to end
                await asyncio.sleep(0)
            assert asyncio.all_tasks() == {asyncio.current_task()}

        item.obj = checked
    return (yield)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command within this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = command_line.run([str(each) for each in arguments])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def _demo_original(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "demo.db"
    assert command_line.run(["demo", "--headless", "--speed", "max", "--db", str(path)]) == 0
    return path


@pytest.fixture
def demo_db(_demo_original, tmp_path, capsys):
    """A copy of the double-pipe demo's database."""
    capsys.readouterr()
    return shutil.copy(_demo_original, tmp_path / "demo.db")


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as server:
        yield server


@pytest.fixture(scope="session")
def _postgres_server():
    with Postgres() as server:
        yield server


@pytest.fixture
def postgres(_postgres_server):
    """The server, with an empty database at its `url`."""
    _postgres_server.new_database()
    return _postgres_server
