"""How a map's latitudes and longitudes become metres, in Autoware's words."""

from typing import NamedTuple

PROJECTORS = ("MGRS", "Local", "LocalCartesianUTM", "LocalCartesian", "TransverseMercator")


class Projector(NamedTuple):
    """The content of map_projector_info.yaml, as far as x and y depend on it."""

    kind: str
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Latitude, longitude, altitude"""
    scale_factor: float = 0.9996
    mgrs_grid: str = ""
