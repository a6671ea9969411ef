"""Samples from Parquet and the nodes of a grid, as lazy arrays."""

import math
import os
from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from .._arrays import Array
from .._polygons import FilePath

# A chunk has about this many rows, unless one row group or one line of a grid has more.
CHUNK = 1_000_000
# The last node may lie this share of a step short of the bound.
ROUNDING = 1e-9


def _read(pieces: list[Any], columns: list[str], block_id: tuple[int, ...]) -> Array:
    table = pieces[block_id[0]].to_table(columns=columns, use_threads=False)
    return np.column_stack([table[name].cast("float64", safe=False) for name in columns])


def parquet_columns(path: FilePath | Sequence[FilePath], columns: list[str]) -> Any:
    import pyarrow.dataset

    source = os.fspath(path) if isinstance(path, str | os.PathLike) else [str(own) for own in path]
    dataset = pyarrow.dataset.dataset(source, format="parquet")
    if absent := [name for name in columns if name not in dataset.schema.names]:
        raise ValueError(f"there is no column {absent[0]!r} among {dataset.schema.names}")
    for name in columns:
        if pyarrow.types.is_temporal(dataset.schema.field(name).type):
            raise ValueError(f"the column {name!r} has times; store them as numbers in one unit")
    pieces, counts = [], []
    for file in dataset.get_fragments():
        sizes = np.array([group.num_rows for group in file.row_groups], int)
        chunks = (sizes.cumsum() - sizes) // CHUNK
        for chunk in np.unique(chunks):
            pieces.append(file.subset(row_group_ids=np.flatnonzero(chunks == chunk).tolist()))
            counts.append(int(sizes[chunks == chunk].sum()))
    if not pieces:
        raise ValueError("the files have no rows")
    chunks = (tuple(counts), (len(columns),))
    return da.map_blocks(partial(_read, pieces, columns), chunks=chunks, meta=np.empty((0, 0)))


def grid_axes(bounds: Array, spacing: Array, dimension: int) -> list[Array]:
    """The nodes along each axis, from the low bound until they cover the high. North runs down."""
    if len(bounds) != 2 * dimension or not (
        np.isfinite(bounds).all() and all(bounds[::2] <= bounds[1::2])
    ):
        raise ValueError(f"`bounds` must be a low and a high end for each of the {dimension} axes")
    if len(spacing) not in (1, dimension) or not (spacing > 0).all():
        raise ValueError("`spacing` must be one positive number, or one for each axis")
    steps = np.broadcast_to(spacing, dimension)
    axes = [
        low + step * np.arange(math.ceil((high - low) / step - ROUNDING) + 1)
        for (low, high), step in zip(bounds.reshape(-1, 2), steps, strict=True)
    ]
    return [axis[::-1] if at == 1 else axis for at, axis in enumerate(axes)]


def _nodes(axes: list[Array], lines: int, block_id: tuple[int, ...]) -> Array:
    slowest = axes[-1][block_id[0] * lines :][:lines]
    mesh = np.meshgrid(slowest, *axes[-2::-1], indexing="ij")
    return np.column_stack([own.ravel() for own in reversed(mesh)])


def grid_nodes(axes: list[Array]) -> Any:
    """The nodes with the first axis running fastest, in chunks of whole lines."""
    line = math.prod(map(len, axes[:-1]))
    lines = max(1, CHUNK // line)
    counts = tuple(line * len(axes[-1][at : at + lines]) for at in range(0, len(axes[-1]), lines))
    chunks = (counts, (len(axes),))
    return da.map_blocks(partial(_nodes, axes, lines), chunks=chunks, meta=np.empty((0, 0)))
