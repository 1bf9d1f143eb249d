"""Ticks of maps. This imports Matplotlib, so import it only when drawing."""

from collections.abc import Sequence

from matplotlib.axis import Axis
from matplotlib.ticker import AutoLocator


class LongitudeLocator(AutoLocator):
    """Half as many ticks as usual, so that labels such as -106.75 fit under a narrow map."""

    def __call__(self) -> Sequence[float]:
        if isinstance(self.axis, Axis):
            self.set_params(nbins=max(self.axis.get_tick_space() // 2, 3))
        return super().__call__()
