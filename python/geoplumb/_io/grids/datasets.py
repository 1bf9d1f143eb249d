"""Grids to and from xarray, and netCDF files through it."""

from __future__ import annotations

import math
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._geodesy.errors import InputError, OutputError
from ..._geodesy.grid import Grid
from ..._geodesy.lattice import Lattice
from ..files import File
from ..quantities import meanings
from .layers import described, unit_of_layer
from .raster import (
    COMMON_NO_DATA,
    UNNAMED,
    Layers,
    Raster,
    flipped,
    lattice_between,
    with_holes,
)

if TYPE_CHECKING:
    import xarray as xr

MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")

_AXES = {"latitude": ("degrees_north", "Y"), "longitude": ("degrees_east", "X")}
_PLANE = {"latitude": "northing", "longitude": "easting"}
_STRUCTURAL = ("Conventions", "node_offset", "GMT_version", "surface")
_NETCDF_FAULTS = (OSError, RuntimeError, ValueError, TypeError, KeyError, AttributeError)


def to_dataset(grid: Grid) -> xr.Dataset:
    """`grid` as users get it. Attributes that are not text or numbers become JSON."""
    import xarray as xr

    def unit(name: str) -> dict[str, str]:
        return {"units": known} if (known := unit_of_layer(name)) else {}

    nodes = {"latitude": grid.lattice.latitudes, "longitude": grid.lattice.longitudes}
    return xr.Dataset(
        {name: (tuple(_AXES), values, unit(name)) for name, values in grid.layers.items()},
        {
            name: (
                name,
                nodes[name].round(12) + 0.0,
                {"units": units, "standard_name": name, "axis": axis},
            )
            for name, (units, axis) in _AXES.items()
        },
        described(grid),
    )


def raster_of_dataset(data: Any, label: str, crs: Any, markers: tuple[float, ...] = ()) -> Raster:
    """A Dataset's or DataArray's variables that lie on latitude and longitude, or on `crs`.

    `markers` are holes in a variable that declares none.
    """
    if not hasattr(data, "data_vars"):
        attributes = {key: text for key, text in data.attrs.items() if key != "units"}
        data = data.to_dataset(name=data.name or UNNAMED).assign_attrs(attributes)
    y, x = (_coordinate(data, name, label) for name in _AXES)
    plane = (y.dims[0], x.dims[0])
    variables = {
        str(name): variable.squeeze(
            [d for d in variable.dims if d not in plane and variable.sizes[d] == 1]
        )
        for name, variable in data.data_vars.items()
        if set(plane) <= set(variable.dims) and variable.dtype.kind in "fiub"
    }
    variables = {name: variable for name, variable in variables.items() if variable.ndim == 2}
    if not variables or plane[0] == plane[1]:
        raise InputError(f"{label}: no variable lies on {y.name} and {x.name} alone; select one")
    for variable in (*data.coords.values(), *data.data_vars.values()):
        crs = variable.attrs.get("crs_wkt", variable.attrs.get("spatial_ref", crs))
    along = [np.asarray(axis.values, dtype=float) for axis in (y, x)]
    if crs is None and len(along[1]) > 2:
        along[1] = np.unwrap(along[1], period=360) if np.ptp(along[1]) <= 360 else along[1]
    orders = [np.argsort(nodes, kind="stable") for nodes in along]
    lattice = _lattice([a[o] for a, o in zip(along, orders, strict=True)], y.dtype, crs, label)

    def read(rows: slice, columns: slice) -> Layers:
        window = {
            d: _as_slice(o, s) for d, o, s in zip(plane, orders, (rows, columns), strict=True)
        }
        layers = {}
        for name, variable in variables.items():
            try:
                stored = variable.isel(window).transpose(*plane).values
            except _NETCDF_FAULTS as error:
                raise InputError(f"{label}: the file is cut off or damaged ({error})") from None
            declared = {"_FillValue", "missing_value"}
            undecoded = [float(variable.attrs[key]) for key in declared & set(variable.attrs)]
            own = undecoded if declared & {*variable.attrs, *variable.encoding} else markers
            scale, offset = (
                variable.attrs.get(k, v) for k, v in (("scale_factor", 1), ("add_offset", 0))
            )
            values = with_holes(stored, *own)
            layers[name] = values if (scale, offset) == (1, 0) else values * scale + offset
        return layers

    units = {name: str(variable.attrs.get("units", "")) for name, variable in variables.items()}
    attributes = {
        str(key): value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        for key, value in data.attrs.items()
        if key not in _STRUCTURAL
    }
    return Raster(label, lattice, read, units, attributes, crs)


def _coordinate(data: Any, name: str, label: str) -> Any:
    """The axis that is latitude or longitude by its name or its unit; else y or x."""
    axes = {
        str(key): data[key]
        for key, variable in data.variables.items()
        if variable.ndim == 1 and variable.size and variable.dtype.kind in "fiu"
    }
    for wanted in (name, _PLANE[name]):
        for key, axis in axes.items():
            unit = str(axis.attrs.get("units", "")).replace("degree_", "degrees_")
            if unit == _AXES[name][0] or any(meaning.name == wanted for meaning in meanings(key)):
                return axis
    raise InputError(
        f"{label}: there is no {name} axis among {', '.join(map(str, data.variables))}"
    )


def _lattice(axes: list[Any], dtype: Any, crs: Any, label: str) -> Lattice:
    """The lattice through ascending latitudes and longitudes, which must be evenly spaced."""
    rounding = max(float(np.spacing(np.abs(a).max().astype(np.float32))) for a in axes)
    for nodes in axes:
        even = np.linspace(nodes[0], nodes[-1], len(nodes))
        step = (nodes[-1] - nodes[0]) / max(len(nodes) - 1, 1) if len(nodes) > 1 else 1
        if not np.abs(nodes - even).max() < min(0.4 * step, 1e-3 * step + max(1.01e-4, rounding)):
            raise InputError(f"{label}: its nodes are not evenly spaced; resample it first")
    y, x = ((float(nodes[0]), float(nodes[-1]), len(nodes)) for nodes in axes)
    steps = [(last - first) / (count - 1) for first, last, count in (y, x) if count > 1] or [1.0]
    if crs is not None:
        return Lattice(y[0], x[0], steps[0], steps[-1], y[2], x[2])
    return lattice_between(y, x, (steps[0], steps[-1]), rounding if dtype == np.float32 else None)


def _as_slice(order: Any, span: slice) -> Any:
    """The stored items for a span of the ascending ones, as a slice where that can be."""
    if (np.diff(order) == 1).all():
        return span
    if (np.diff(order) == -1).all():
        turned = flipped(span, len(order))
        return slice(turned.stop - 1, turned.start - 1 if turned.start else None, -1)
    return order[span]


def open_netcdf(file: File, crs: Any, stack: ExitStack) -> Raster:
    """A GMT or CF grid. With pixel registration too, its coordinates are those of the values."""
    import netCDF4
    import xarray as xr

    content = None if file.plain else file.content()
    try:
        source = stack.enter_context(netCDF4.Dataset(file.path.absolute(), memory=content))
        classic = source.data_model.startswith("NETCDF3")
        # The library would give zeros for what is missing.
        if classic and content is None and file.path.stat().st_size < _least_size(source):
            raise OSError("it is shorter than its variables")
        store = xr.backends.NetCDF4DataStore(source)  # type: ignore[no-untyped-call]
        data = xr.open_dataset(store, decode_times=False, decode_timedelta=False, cache=False)
        return raster_of_dataset(data, file.label, crs, COMMON_NO_DATA)
    except InputError:
        raise
    except _NETCDF_FAULTS as error:
        cause = getattr(error, "strerror", None) or error
        raise file.error(f"the netCDF file is cut off or damaged ({cause})") from None


def _least_size(source: Any) -> int:
    """The bytes of a classic netCDF file's header and values; offsets may take more."""

    def padded(size: int) -> int:
        return 4 * math.ceil(size / 4)

    def named(name: str) -> int:
        return 4 + padded(len(name.encode()))

    def attributes(owner: Any) -> int:
        values = {name: owner.getncattr(name) for name in owner.ncattrs()}
        return 8 + sum(
            named(name)
            + 8
            + padded(len(value) if isinstance(value, str) else np.asarray(value).nbytes)
            for name, value in values.items()
        )

    size = 24 + attributes(source) + sum(named(name) + 4 for name in source.dimensions)
    for name, variable in source.variables.items():
        size += named(name) + 16 + 4 * variable.ndim + attributes(variable)
        size += math.prod(variable.shape) * variable.dtype.itemsize
    return size


def write_netcdf(grid: Grid, path: Path) -> None:
    """Write every layer as CF netCDF."""
    data = to_dataset(grid).assign_attrs(Conventions="CF-1.8")
    encoding: dict[str, dict[str, Any]] = {name: {"_FillValue": None} for name in _AXES}
    encoding |= {name: {"zlib": True, "complevel": 1} for name in grid.layers}
    try:
        data.to_netcdf(path, engine="netcdf4", encoding=encoding)
    except (RuntimeError, ValueError, AttributeError) as error:
        raise OutputError(str(error)) from error
