import numpy as np
from numpy.typing import NDArray

from .._geodesy.arrays import BoolArray, FloatArray

def parse_numbers(block: NDArray[np.uint8], first_line: int) -> tuple[FloatArray, int]: ...
def first_records(text: str, marks: str, count: int) -> list[tuple[int, int, list[str]]]: ...
def tidy_records(text: str, marks: str, first_line: int, width: int) -> bytes: ...

class GfcReader:
    def __init__(
        self,
        first_line: int,
        max_degree: int,
        unnormalised: bool,
        intervals: bool,
        epoch: float | None,
    ) -> None: ...
    def feed(self, block: NDArray[np.uint8]) -> bool: ...
    def finish(self) -> tuple[list[FloatArray], BoolArray, int]: ...
