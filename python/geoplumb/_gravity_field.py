"""A gravity survey, prepared once for geoid heights and deflections."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from ._batch import Tiles, run
from ._deflections.controlled import controlled
from ._deflections.gravimetric import DeflectionJob
from ._deflections.methods import DeflectionMethod, deflection_division
from ._field.anomaly_grid import anomaly_grid
from ._field.kernels import Kernel
from ._field.scheme import Scheme
from ._field.source import load_source
from ._geodesy.arrays import FloatArray
from ._geodesy.constants import CRUST_DENSITY
from ._geodesy.errors import InputError
from ._geodesy.lattice import Lattice
from ._geodesy.outcome import Outcome
from ._geodesy.places import Places
from ._geodesy.region import RegionLike
from ._geodesy.results import result_table, with_settings
from ._geoid.baselines import baselines, covariance_matrix
from ._geoid.gravimetric import GeoidJob
from ._geoid.methods import GeoidMethod, geoid_division
from ._io import GridSource, ModelSource, TableSource, load_stations, result_grid

if TYPE_CHECKING:
    import xarray as xr


class GravityField:
    """Gravity data with a global model and terrain, from which results follow anywhere in it.

    The data is reduced and gridded when a result first needs it, and the object keeps that work,
    also when it is pickled. Results are on GRS80.

    Args:
        gravity: A grid of free-air anomalies; or a table with `latitude`, `longitude`, and either
            `free_air_anomaly` or `gravity` with `height`. It may have `sigma`.
        model: A .gfc file, or what `read_model` gives. Only deflections by zones do without.
        dem: Terrain heights, as one grid or a list of tiles.
        max_degree: The highest degree of the model that is used.
        normal_gravity: The system that the given anomalies refer to.
        potsdam: Whether gravity is on the Potsdam datum. "international1930" needs it said.
        sigma: In mGal, for data that states none. By default it is estimated from the data.
        gridding: "collocation", "blocks" or "inverse-distance", for scattered points.
        working_spacing: That of the grid that is integrated; by default half the points'.
        terrain: With a DEM: "residual", the default; "bouguer", plates alone; "faye", with the
            terrain correction; or "condensation", Tsen's topographic and indirect effects.
        density: Of the terrain, in kg/m³.
        radius_km: How far the terrain's exact shape counts; by default 30 km, or 8 cells.
        sea: Whether negative heights are under sea water, and not dry land.
        atmosphere: Whether to add the atmospheric correction; by default if there is a DEM.
    """

    def __init__(
        self,
        gravity: GridSource,
        model: ModelSource | None = None,
        *,
        dem: GridSource | None = None,
        max_degree: int | None = None,
        normal_gravity: str = "grs80",
        potsdam: bool | None = None,
        sigma: float | None = None,
        gridding: str = "collocation",
        working_spacing: float | str | None = None,
        terrain: str | None = None,
        density: float = CRUST_DENSITY,
        radius_km: float | None = None,
        sea: bool = True,
        atmosphere: bool | None = None,
    ) -> None:
        self._source = load_source(
            gravity,
            model,
            dem=dem,
            max_degree=max_degree,
            normal_gravity=normal_gravity,
            potsdam=potsdam,
            sigma=sigma,
            gridding=gridding,
            working_spacing=working_spacing,
            terrain=terrain,
            density=density,
            radius_km=radius_km,
            sea=sea,
            atmosphere=atmosphere,
        )

    def __repr__(self) -> str:
        used = self._source.settings
        return (
            f"<GravityField: {used['points']:,} points in {self._source.plan.region}, model "
            f"{used['model']} to degree {used['max_degree']}, terrain {used['terrain']}>"
        )

    def kernel(
        self, name: str | None = None, *, cap: float | None = None, degree: int | None = None
    ) -> Kernel:
        """The kernel that results use by default, or another one that suits this model.

        `name` is "least-squares", which weighs the data against the model by their errors, or one
        of those of `stokes_kernel`.
        """
        return Scheme.chosen(self._source.spectra, None, name, cap, degree).kernel

    def anomaly_grid(self) -> xr.Dataset:
        """The working grid: the gravity data as it is integrated.

        Its layers are `free_air_anomaly` on the ground, `sigma_free_air_anomaly`,
        `residual_anomaly`, and `coverage`, which is 1 at a node with data near it and else 0.
        """
        return anomaly_grid(self._source)

    def geoid(
        self,
        stations: TableSource,
        *,
        method: GeoidMethod = "grid",
        kernel: str | Kernel | None = None,
        cap: float | None = None,
        w0: float | None = None,
        tide_system: str | None = None,
        tiles: Tiles | None = None,
    ) -> pl.DataFrame:
        """Geoid heights at stations.

        Args:
            stations: `latitude` and `longitude`. With a DEM `height` counts, or else the DEM's.
            method: "grid", "ring" or "zones"; or `Rings` or `GeoidZones` with other constants.
            kernel: A name, as for `GravityField.kernel`, or a `Kernel`.
            cap: In degrees. By default 360 over the model's degree, from 1 to 6.
            w0: The geoid's potential in m²/s²; by default GRS80's own.
            tide_system: "tide_free", "zero_tide" or "mean_tide"; by default the model's.
            tiles: To compute in tiles, on a cluster or with a work directory; see `Tiles`.

        Returns:
            The stations with `geoid_height`, and with a DEM `height_anomaly`; their sigmas; the
            parts `geoid_height_*`, which add up; the parts `sigma_geoid_height_*`, whose squares
            do; `coverage`, the share of the cap that has data; and `status`.
        """
        job = self._geoid_job(method, kernel, cap, w0, tide_system)
        table, places = self._stations(stations)
        outcome = run(job, places, tiles)
        return result_table(table, outcome.columns, job.settings, outcome.failures)

    def geoid_grid(
        self,
        region: RegionLike,
        spacing: float | str,
        *,
        method: GeoidMethod = "grid",
        kernel: str | Kernel | None = None,
        cap: float | None = None,
        w0: float | None = None,
        tide_system: str | None = None,
        tiles: Tiles | None = None,
    ) -> xr.Dataset:
        """As `geoid`, on a grid: `region` is west, east, south, north, and `spacing` as "1m"."""
        job = self._geoid_job(method, kernel, cap, w0, tide_system)
        lattice = Lattice.over(region, spacing)
        return result_grid(lattice, run(job, Places.on(lattice), tiles), job.settings)

    def covariance(
        self,
        stations: TableSource,
        *,
        method: GeoidMethod = "grid",
        kernel: str | Kernel | None = None,
        cap: float | None = None,
    ) -> FloatArray:
        """The covariance matrix of the stations' geoid heights in m²; NaN where there is none."""
        return covariance_matrix(self._geoid_job(method, kernel, cap), self._stations(stations)[1])

    def baselines(
        self,
        stations: TableSource,
        pairs: TableSource,
        *,
        method: GeoidMethod = "grid",
        kernel: str | Kernel | None = None,
        cap: float | None = None,
        tide_system: str | None = None,
    ) -> pl.DataFrame:
        """Geoid differences, with sigmas that count the errors that both ends share.

        `pairs` has `from` and `to`, which name stations by their `name`. The result has them with
        `geoid_height_difference`, which is `to` less `from`; with a DEM
        `height_anomaly_difference`; their sigmas; `distance_km`, `coverage` and `status`.
        """
        job = self._geoid_job(method, kernel, cap, None, tide_system)
        return baselines(job, *self._stations(stations, "name"), pairs)

    def deflections(
        self,
        stations: TableSource,
        *,
        method: DeflectionMethod = "grid",
        kernel: str | Kernel | None = None,
        cap: float | None = None,
        at_geoid: bool = False,
        control: TableSource | None = None,
        order: int | None = None,
        scale_sigmas: bool = False,
        tiles: Tiles | None = None,
    ) -> pl.DataFrame:
        """Deflections of the vertical at stations on the ground, from the ellipsoid's normal.

        Args:
            stations: `latitude`, `longitude`, and `height` or else the DEM's.
            method: "grid" or "zones"; or `DeflectionZones` with other constants.
            kernel: As for `geoid`. Its derivative is used.
            cap: As for `geoid`.
            at_geoid: Give the deflections at the geoid under the stations.
            control: Observed `xi` and `eta`. A surface fitted to their excess over the
                gravimetric deflections is added (Merry 1975, section 2.5).
            order: Of that surface, 0 to 2; by default chosen by leaving out one at a time.
            scale_sigmas: Scale the sigmas to the errors at the control (eqs. 2.65 and 2.66).
            tiles: As for `geoid`.

        Returns:
            The stations with `xi`, `eta`, `sigma_xi`, `sigma_eta`, `cov_xi_eta`; their parts as
            for `geoid`; `coverage` and `status`. Control adds `xi_correction`, `eta_correction`
            and `extrapolated`.
        """
        job = self._deflection_job(method, kernel, cap, at_geoid)
        table, places = self._stations(stations)
        outcome, used = _deflections(job, places, control, order, scale_sigmas, tiles)
        return result_table(table, outcome.columns, used, outcome.failures)

    def deflections_grid(
        self,
        region: RegionLike,
        spacing: float | str,
        *,
        method: DeflectionMethod = "grid",
        kernel: str | Kernel | None = None,
        cap: float | None = None,
        at_geoid: bool = False,
        control: TableSource | None = None,
        order: int | None = None,
        scale_sigmas: bool = False,
        tiles: Tiles | None = None,
    ) -> xr.Dataset:
        """As `deflections`, on a grid."""
        job = self._deflection_job(method, kernel, cap, at_geoid)
        lattice = Lattice.over(region, spacing)
        return result_grid(
            lattice, *_deflections(job, Places.on(lattice), control, order, scale_sigmas, tiles)
        )

    def deflection_errors(
        self,
        control: TableSource,
        *,
        method: DeflectionMethod = "grid",
        kernel: str | Kernel | None = None,
        cap: float | None = None,
        order: int | None = None,
    ) -> pl.DataFrame:
        """How well `deflections` with this control predicts each control station from the others.

        The result is the control with `xi_residual`, from the surface fitted to all; `xi_error`,
        observed less predicted without the station; `sigma_xi_error`; and the same for `eta`.
        """
        job, nowhere = self._deflection_job(method, kernel, cap, False), Places(*np.empty((3, 0)))
        _, used, report = controlled(job, nowhere, control, order, False)
        return with_settings(report, used)

    def _stations(self, stations: TableSource, *also: str) -> tuple[pl.DataFrame, Places]:
        table, places = load_stations(stations, *also)
        self._source.reduction.check(places)
        return table, places

    def _geoid_job(
        self,
        method: GeoidMethod,
        kernel: str | Kernel | None,
        cap: float | None,
        w0: float | None = None,
        tide_system: str | None = None,
    ) -> GeoidJob:
        scheme = Scheme.chosen(self._source.spectra, geoid_division(method), kernel, cap)
        return GeoidJob.chosen(self._source, scheme, w0, tide_system)

    def _deflection_job(
        self,
        method: DeflectionMethod,
        kernel: str | Kernel | None,
        cap: float | None,
        at_geoid: bool,
    ) -> DeflectionJob:
        scheme = Scheme.chosen(self._source.spectra, deflection_division(method), kernel, cap)
        return DeflectionJob.chosen(self._source, scheme, at_geoid)


def _deflections(
    job: DeflectionJob,
    places: Places,
    control: TableSource | None,
    order: int | None,
    scale_sigmas: bool,
    tiles: Tiles | None,
) -> tuple[Outcome, dict[str, Any]]:
    if control is not None:
        return controlled(job, places, control, order, scale_sigmas, tiles)[:2]
    if order is not None or scale_sigmas:
        raise InputError("an order and the scaling of sigmas need control")
    return run(job, places, tiles), job.settings
