"""Results as xarray's objects."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray


def load_grid(path: Path) -> "xarray.Dataset":
    """A grid that the library wrote as NetCDF, with its rows from the north as in a raster."""
    import xarray

    grid = xarray.load_dataset(path, engine="scipy", decode_coords="all")
    # NetCDF allows few characters in a name, so the user's own stands in an attribute.
    names = {key: own.attrs.get("long_name", key) for key, own in grid.variables.items()}
    if len(set(names.values())) == len(names):
        grid = grid.rename(names)
    for variable in grid.variables.values():
        variable.attrs.pop("actual_range", None)
    rows = next(iter(grid.data_vars.values())).dims[-2:-1]
    return grid.sortby(list(rows), ascending=False) if rows else grid
