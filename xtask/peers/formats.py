"""Parquet and LAZ, written and read by their own libraries."""

import sys
from pathlib import Path

import laspy
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

Array = NDArray[np.float64]


def write(path: Path, points: Array) -> None:
    """The points and a smooth height, with the library's default settings."""
    x, y = 1000 * points.T
    z = 50 * np.sin(x / 100) * np.cos(y / 70)
    if path.suffix == ".parquet":
        pq.write_table(pa.table({"x": x, "y": y, "z": z}), path)
        return
    # A scanner's points come in lines, on which the compression relies.
    order = np.lexsort((x, y.round()))
    cloud = laspy.create(point_format=1)
    cloud.x, cloud.y, cloud.z = x[order], y[order], z[order]
    cloud.write(path)


def read(path: Path) -> list[Array]:
    """The three columns as doubles, on all cores."""
    if path.suffix == ".parquet":
        return [column.to_numpy() for column in pq.read_table(path).columns]
    cloud = laspy.read(path, laz_backend=laspy.LazBackend.LazrsParallel)
    return [np.asarray(column) for column in (cloud.x, cloud.y, cloud.z)]


if __name__ == "__main__":
    write(Path(sys.argv[1]), np.load(sys.argv[2]))
