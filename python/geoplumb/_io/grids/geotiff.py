"""GeoTIFF, through rasterio, and PROJ's Geodetic TIFF profile of it."""

import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ..._geodesy.errors import warn
from ..._geodesy.grid import Grid
from ..._geodesy.lattice import Lattice
from ..files import File
from .layers import SURFACES, described, unit_of_layer
from .raster import COMMON_NO_DATA, UNNAMED, Layers, Raster, flipped, with_holes

MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_NO_DATA = -32768.0
_GEOID_BAND = "geoid_undulation"
_LAYER_TAG = "geoplumb_layer"
_STRUCTURAL_TAGS = ("AREA_OR_POINT", "TYPE", "surface")
_LARGEST_GEOID = 150


def open_geotiff(file: File, crs: Any, stack: ExitStack) -> Raster:
    """A GeoTIFF's bands. `crs` serves if the file has none."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError
    from rasterio.windows import Window

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            if file.plain:
                source = stack.enter_context(rasterio.open(file.path.absolute(), driver="GTiff"))
            else:
                memory = stack.enter_context(rasterio.MemoryFile(file.content()))
                source = stack.enter_context(memory.open(driver="GTiff"))
        transform, tags = source.transform, source.tags()
        names = _names(source, tags)
        units = dict(zip(names, (unit or "" for unit in source.units), strict=True))
        if source.crs:
            plain = source.crs.is_geographic and source.crs.units_factor[0] == "degree"
            crs = None if plain and 'PRIMEM["Greenwich"' in source.crs.wkt else source.crs.wkt
    except (RasterioError, ValueError) as error:
        raise file.error(f"the TIFF is cut off or damaged ({error})") from None
    if transform.is_identity or transform.b or transform.d or transform.a <= 0:
        raise file.error("it is rotated or has no coordinates; warp it to a north-up grid first")
    if len(source.subdatasets) > 1:
        warn(f"{file.label} holds {len(source.subdatasets)} grids; only the first is read")
    from_north = transform.e < 0
    west, south = transform @ (0.5, source.height - 0.5 if from_north else 0.5)
    lattice = Lattice(south, west, abs(transform.e), transform.a, source.height, source.width)
    markers = COMMON_NO_DATA if source.nodata is None else ()

    def read(rows: slice, columns: slice) -> Layers:
        window = Window.from_slices(flipped(rows, lattice.rows) if from_north else rows, columns)
        layers = {}
        for band, name in enumerate(names):
            try:
                stored = source.read(band + 1, window=window, masked=True)
            except RasterioError as error:
                cause = error.__cause__ or error
                raise file.error(f"the TIFF is cut off or damaged ({cause})") from None
            stored = stored[::-1] if from_north else stored
            values = with_holes(stored.data, *markers)
            values[np.ma.getmaskarray(stored)] = np.nan
            scale, offset = source.scales[band], source.offsets[band]
            layers[name] = values if (scale, offset) == (1, 0) else values * scale + offset
        return layers

    attributes = {key: text for key, text in tags.items() if key not in _STRUCTURAL_TAGS}
    return Raster(file.label, lattice, read, units, attributes, crs)


def _names(source: Any, tags: dict[str, str]) -> list[str]:
    names: list[str] = []
    for band, description in enumerate(source.descriptions, start=1):
        name = source.tags(band).get(_LAYER_TAG, description)
        if name == _GEOID_BAND and tags.get("surface") == "quasigeoid":
            name = "height_anomaly"
        if not name or name in names:
            name = UNNAMED if band == 1 else f"band_{band}"
        names.append(name)
    return names


def write_geotiff(grid: Grid, path: Path) -> None:
    """Write each layer as a band. PROJ applies the first, if it is or may be a geoid."""
    import rasterio

    at = grid.lattice
    is_geoid = grid.name in SURFACES or (
        unit_of_layer(grid.name) is None and not (np.abs(grid.values) > _LARGEST_GEOID).any()
    )
    edges = (at.west - at.longitude_step / 2, at.region.north + at.latitude_step / 2)
    tags = {key: str(text).replace("\0", "") for key, text in described(grid).items()}
    tags |= {"AREA_OR_POINT": "Point"}
    if is_geoid:
        tags["TYPE"] = "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
    # Float32 would round observed gravity to 0.06 mGal.
    wide = any((np.abs(values) > 30_000).any() for values in grid.layers.values())
    # GDAL may not tell of a full disk, so the file is made in memory.
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=at.columns,
            height=at.rows,
            count=len(grid.layers),
            dtype="float64" if wide and not is_geoid else "float32",
            crs="EPSG:4326",
            transform=rasterio.Affine(
                at.longitude_step, 0, edges[0], 0, -at.latitude_step, edges[1]
            ),
            nodata=_NO_DATA,
            compress="deflate",
            zlevel=1,
            predictor=3,
            interleave="band",
            tiled=max(at.shape) > 256,
            bigtiff="if_safer",
        ) as target:
            target.update_tags(**{k: v for k, v in tags.items() if k not in ("ns", "bidx")})
            for band, (name, values) in enumerate(grid.layers.items(), start=1):
                applied = is_geoid and band == 1
                target.set_band_description(band, _GEOID_BAND if applied else name)
                target.update_tags(band, **{_LAYER_TAG: name})
                if unit := unit_of_layer(name):
                    target.set_band_unit(band, "metre" if unit == "m" else unit)
                target.write(
                    np.nan_to_num(values[::-1], nan=_NO_DATA).astype(target.dtypes[0]), band
                )
        path.write_bytes(memory.getbuffer())
