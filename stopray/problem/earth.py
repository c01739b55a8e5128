"""Places on the globe, as rows of latitude and longitude in degrees."""

import numpy as np

from stopray.problem.arrays import Floats

_RADIUS = 6371.0088  # the mean one, km


def great_circles(starts: Floats, ends: Floats) -> Floats:
    """In km, by the haversine formula."""
    (north, east), (to_north, to_east) = np.radians(starts).T, np.radians(ends).T
    along = np.sin((north[:, None] - to_north) / 2) ** 2
    across = np.sin((east[:, None] - to_east) / 2) ** 2
    squares = along + np.outer(np.cos(north), np.cos(to_north)) * across
    return 2 * _RADIUS * np.arcsin(np.sqrt(np.clip(squares, 0, 1)))


def flattened(degrees: Floats) -> Floats:
    """For maps: km east and north of the first place."""
    north, east = np.radians((degrees - degrees[0] + 180) % 360 - 180).T
    return _RADIUS * np.column_stack([east * np.cos(np.radians(degrees[:, 0].mean())), north])
