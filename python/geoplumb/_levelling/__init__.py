"""Height systems, gravity corrections to levelling, and network adjustment (Nassar 1977)."""

from .cells import SurveyCorrections, survey_corrections
from .corrections import Levelling, levelling
from .field_tables import gravity_correction_table
from .network import Adjustment, adjust
from .systems import convert_heights, height_corrections

__all__ = [
    "Adjustment",
    "Levelling",
    "SurveyCorrections",
    "adjust",
    "convert_heights",
    "gravity_correction_table",
    "height_corrections",
    "levelling",
    "survey_corrections",
]
