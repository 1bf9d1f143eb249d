"""The remove step: anomalies less what the global model and the terrain explain."""

from dataclasses import dataclass, replace

import numpy as np

from .._geodesy.arrays import FloatArray
from .._geodesy.places import Places
from .._geodesy.region import Region
from .._terrain import check_heights
from .survey import Survey
from .synthesis import ModelField
from .topography import Topography, atmospheric_correction


@dataclass(frozen=True, eq=False)
class Reduction:
    """What is removed from the anomalies, and restored to the results."""

    model: ModelField
    topography: Topography | None
    atmosphere: bool

    def within(self, region: Region) -> "Reduction":
        """With as much of the DEM as decides the results in a region."""
        return replace(self, topography=self.topography and self.topography.within(region))

    def check(self, stations: Places) -> None:
        """Compare the stations' heights with the DEM, which will be bent to meet them."""
        if self.topography is not None:
            check_heights(self.topography.dem, stations, sea=self.topography.sea)

    def grounded(self, places: Places) -> Places:
        """`places`, with the ground's height where they have none, if the DEM has it."""
        return self.topography.grounded(places) if self.topography else places

    def level(self, places: Places) -> Places:
        """Where the model is evaluated for places: at sea level once the terrain is condensed."""
        if self.topography and self.topography.condenses:
            return places.at_sea_level()
        return places

    def terms(self, places: Places) -> tuple[FloatArray, FloatArray]:
        """The model's anomaly, and the terrain's less the atmospheric correction."""
        places = self.grounded(places)
        others = np.zeros(len(places))
        if self.topography is not None and len(places):
            others = np.nan_to_num(self.topography.gravity(places))
        if self.atmosphere:
            others -= atmospheric_correction(places.height)
        return self.model.anomaly(self.level(places)), others

    def residuals(self, survey: Survey) -> Survey:
        """The survey with residual anomalies."""
        model, others = self.terms(survey.places)
        return replace(survey, anomaly=survey.anomaly - model - others)
