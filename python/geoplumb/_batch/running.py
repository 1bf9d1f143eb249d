"""Running a job in tiles, and joining their results."""

from collections.abc import Generator, Iterable
from contextlib import closing

import numpy as np

from .._geodesy.errors import InputError
from .._geodesy.memory import comfortable_memory
from .._geodesy.outcome import Outcome
from .._geodesy.places import Places
from .._geodesy.progress import listener, report
from .cluster import on_cluster
from .job import Job, Task
from .layout import Tile, default_size, divide, memory_of, size_within
from .tiles import Tiles
from .work_dir import WorkDir


def run(job: Job, places: Places, tiles: Tiles | None = None) -> Outcome:
    """The job's outcome. Without `tiles` that is a single run, unless it needs too much memory."""
    if not isinstance(tiles, Tiles | None):
        raise InputError(f"tiles must be a geoplumb.Tiles, such as Tiles(2.0), not {tiles!r}")
    if not len(places) or (tiles is None and memory_of(job, places) <= comfortable_memory()):
        return job(places)
    tiles = tiles or Tiles(size_within(job, places, comfortable_memory()))
    size = float(tiles.size or default_size(job, places))
    layout = divide(places, size)
    folder = None
    if tiles.work_dir is not None:
        folder = WorkDir.opened(tiles.work_dir, job, places, size, len(layout))

    joined, missing = _Joined(len(places), len(layout)), []
    for number, tile in enumerate(layout):
        if folder and (kept := folder.load(number, len(tile.indices))):
            joined.add(tile, kept)
        else:
            missing.append(number)
    if not missing:
        return joined.outcome

    # A tile's data is cut out only when its turn comes.
    parts = ((number, layout[number].of(places)) for number in missing)
    tasks = ((number, Task(job.within(part.region), part)) for number, part in parts)
    if tiles.client is None:
        finished = _here(tasks, joined)
    else:
        finished = on_cluster(tiles.client, tasks, job.shared)
    with closing(finished):
        for number, outcome in finished:
            if folder:
                folder.save(number, outcome)
            joined.add(layout[number], outcome)
    return joined.outcome


class _Joined:
    """The outcome at all places, as far as the tiles have come in."""

    def __init__(self, places: int, tiles: int) -> None:
        self.outcome = Outcome({}, {})
        self._places, self._tiles, self._done = places, tiles, 0

    @property
    def progress(self) -> tuple[str, int, int]:
        return f"Tiles: {self._done:,} of {self._tiles:,}", self._done, self._tiles

    def add(self, tile: Tile, part: Outcome) -> None:
        columns, failures = self.outcome.columns, self.outcome.failures
        for name, values in part.columns.items():
            if name not in columns:
                columns[name] = np.full(self._places, np.nan)
            columns[name][tile.indices] = values
        for cause, holds in part.failures.items():
            if cause not in failures:
                failures[cause] = np.zeros(self._places, dtype=bool)
            failures[cause][tile.indices] = holds
        self._done += 1
        report(*self.progress)


def _here(
    tasks: Iterable[tuple[int, Task]], joined: _Joined
) -> Generator[tuple[int, Outcome], None, None]:
    """Each task's outcome in turn. The steps within a tile are reported as progress over tiles."""
    listen = listener.get()
    for number, task in tasks:
        token = listener.set(listen and (lambda *_: listen(*joined.progress)))
        try:
            outcome = task()
        finally:
            listener.reset(token)
        del task
        yield number, outcome
