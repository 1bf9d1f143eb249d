import os
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

import geoplumb as gp
from geoplumb._batch.job import Task
from reference import tiled


@pytest.fixture(scope="session")
def country():
    """Gravity on a lattice with a model, which is the quickest field, and a grid in nine tiles."""
    model = tiled.model(90)
    gravity = tiled.survey(tiled.nodes((10, 14, 44, 48), 0.1), model)
    field = gp.GravityField(gravity, model)

    def geoid(tiles=None, field=field, region=(10.5, 13.5, 44.5, 47.5), cap=0.5, **options):
        return field.geoid_grid(region, 0.1, cap=cap, tiles=tiles, **options)

    return SimpleNamespace(model=model, gravity=gravity, field=field, geoid=geoid)


@pytest.fixture
def computed(monkeypatch):
    """The tasks that have been computed in this process."""
    tasks, call = [], Task.__call__
    monkeypatch.setattr(Task, "__call__", lambda task: tasks.append(task) or call(task))
    return tasks


@pytest.fixture
def until():
    """Waits for a condition. The limit only keeps a failing test from hanging."""

    def wait(condition):
        limit = time.monotonic() + 300
        while not (value := condition()):
            assert time.monotonic() < limit
            time.sleep(0.02)
        return value

    return wait


@pytest.fixture
def python():
    """Starts a script in a process of its own, with the tests' import path."""
    started = []

    def start(script, *arguments):
        process = subprocess.Popen(
            [sys.executable, "-c", script, *map(str, arguments)],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()
