"""What a job must offer to be run in tiles, and how one tile of it is packed for a worker."""

import io
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

from .._geodesy.outcome import Outcome
from .._geodesy.places import Places
from .._geodesy.region import Region


class Job(Protocol):
    """Data with all its settings fixed, whose result at a place depends on no other place."""

    @property
    def settings(self) -> Mapping[str, Any]:
        """What its results record. It is fit for JSON."""

    @property
    def inputs(self) -> Mapping[str, Any]:
        """By name, all else that decides its results: arrays, in dataclasses and containers."""

    @property
    def shared(self) -> Sequence[object]:
        """Its large parts that `within` leaves whole."""

    @property
    def margin(self) -> float:
        """About how far beyond a tile it has work to do, in degrees."""

    def memory(self, region: Region) -> float:
        """About how many bytes it needs to prepare for results in a region."""

    def within(self, region: Region) -> Self:
        """The same job, with only the data that decides the results in a region."""

    def __call__(self, places: Places, /) -> Outcome:
        """The results. It issues no warnings, since they would count one tile's places only."""


@dataclass(frozen=True, eq=False)
class Task:
    """A job that is cut down to one tile, and that tile's places."""

    job: Job
    places: Places

    def __call__(self) -> Outcome:
        return self.job(self.places)

    def packed(self, shared: Sequence[object]) -> bytes:
        """Its pickle, in which each of the `shared` objects is only a number."""
        numbers = {id(part): number for number, part in enumerate(shared)}

        class Packer(pickle.Pickler):
            def persistent_id(self, part: object) -> int | None:
                return numbers.get(id(part))

        Packer(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(self)
        return buffer.getvalue()

    @staticmethod
    def unpacked(packed: bytes, shared: Sequence[object]) -> "Task":
        """The task that was `packed`."""

        class Unpacker(pickle.Unpickler):
            def persistent_load(self, number: int) -> object:
                return shared[number]

        task: Task = Unpacker(io.BytesIO(packed)).load()
        return task
