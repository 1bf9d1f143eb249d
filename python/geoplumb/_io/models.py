"""Global gravity models in the ICGEM format."""

import datetime
from pathlib import Path
from typing import TypeAlias

import numpy as np

from .._geodesy.errors import InputError
from .._geodesy.model import GlobalModel
from .files import PathLike

ModelSource: TypeAlias = PathLike | GlobalModel
Epoch: TypeAlias = str | float | datetime.date


def load_model(
    source: ModelSource, *, max_degree: int | None = None, epoch: Epoch | None = None
) -> GlobalModel:
    """The model in a file, or the one given, up to `max_degree`."""
    model = source if isinstance(source, GlobalModel) else _read(Path(source))
    return model if max_degree is None else model.truncated(max_degree)


def _read(path: Path) -> GlobalModel:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    head, _, body = path.read_text("latin-1").partition("end_of_head")
    keys = {w[0]: w[1] for w in map(str.split, head.splitlines()) if len(w) > 1}
    rows = np.loadtxt(body.lower().replace("d", "e").replace("gfc", "").splitlines()[1:])
    n, m = rows[:, :2].astype(int).T
    cosine, sine = np.zeros((2, n.max() + 1, n.max() + 1))
    cosine[0, 0] = 1
    cosine[n, m], sine[n, m] = rows[:, 2], rows[:, 3]
    errors = np.bincount(n, (rows[:, 4:6] ** 2).sum(axis=1)) if rows.shape[1] > 4 else None
    gm = keys.get("earth_gravity_constant") or keys["gravity_constant"]
    gm, radius = (float(x.lower().replace("d", "e")) for x in (gm, keys["radius"]))
    tide = keys.get("tide_system", "unknown")
    return GlobalModel(keys.get("modelname", path.stem), gm, radius, tide, cosine, sine, errors)


def read_model(
    path: PathLike, *, max_degree: int | None = None, epoch: Epoch | None = None
) -> GlobalModel:
    """Read an ICGEM .gfc file."""
    return load_model(path, max_degree=max_degree, epoch=epoch)
