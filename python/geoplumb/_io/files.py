"""Opening input files, and writing output files whole or not at all."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .._geodesy.errors import OutputError

PathLike = str | os.PathLike[str]


@dataclass
class InputFile:
    """A path, with the options for reading it if it holds a table."""

    path: Path
    columns: str | Sequence[str] | Mapping[str, str] | None = None
    west_positive: bool = False
    crs: str | None = None
    skip_bad_rows: bool = False

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return str(self.path)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path to write to, which becomes `path` if the block succeeds."""
    target = Path(path)
    draft = target.with_name(f".{os.urandom(6).hex()}{target.suffix}")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        raise OutputError(f"cannot write {target}: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)
