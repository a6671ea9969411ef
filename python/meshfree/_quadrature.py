"""`Quadrature`: weights that integrate from scattered nodes."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arrays import count, warn
from ._axes import Axes
from ._options import Marks, cell_rules
from ._tables import Column, Table, table
from .domain import Domain, _at
from .domain import _source as domain_source
from .surface import Function, Surface
from .surface import _source as surface_source


class Quadrature:
    """Weights on distinct nodes that integrate over a box, a domain or a surface.

    Give one of `bounds` along each axis; a `domain`, which is a file, shapes, a list of rings, or
    vertices with `triangles`; and a `surface`, which is `"circle"`, `"sphere"`, `"torus"` or a
    mesh.

    The `weights` add up to the `measure`, and are exact up to the `degree`. `lebesgue` is the sum
    of their sizes over the measure. The error is at most `bound` times the largest derivative one
    above the degree. On longitude and latitude, areas are true ones in square kilometres, unless
    `planar`.

    >>> import numpy as np
    >>> nodes = np.random.default_rng(0).random((2000, 2))
    >>> rule = Quadrature(nodes, bounds=[(0, 1), (0, 1)])
    >>> integral, estimate = rule.integrate(np.exp(nodes[:, 0]))
    >>> round(integral, 9), estimate < 1e-7
    (1.718281828, True)
    """

    def __init__(
        self,
        nodes: ArrayLike,
        *,
        bounds: Sequence[tuple[float, float]] | None = None,
        domain: Domain | None = None,
        surface: Surface | None = None,
        triangles: ArrayLike | None = None,
        degree: int | None = None,
        planar: bool = False,
    ) -> None:
        if sum(region is not None for region in (bounds, domain, surface)) != 1:
            raise ValueError("give one of `bounds`, `domain` and `surface`")
        if callable(domain) or callable(surface):
            raise ValueError("a function gives no exact integrals; give polygons or a mesh")
        source: dict[str, Any]
        if domain is not None:
            kind, source = "domain", domain_source(domain, None, triangles, None)
        elif surface is not None:
            kind, source = "surface", surface_source(surface, triangles)
        elif triangles is not None:
            raise ValueError("`triangles` belong to a domain or a surface; drop them")
        else:
            kind, source = "bounds", {"bounds": Axes.of(nodes).numbers(bounds)}
        self._rule = _native.Quadrature(
            table(nodes, "the nodes"),
            kind,
            source | {"planar": bool(planar)},
            count(degree, "degree"),
        )
        self._nodes, self.weights, self.degree, figures, warnings = self._rule.describe()
        self.measure, self.lebesgue, self.bound = figures
        warn(warnings)

    def integrate(self, values: Function, *, nodata: Marks = ()) -> tuple[float, float]:
        """The integral of a function or of values at the nodes, and an estimate of its error.

        No value may be missing, or be a usual mark for that unless `nodata` is `"none"`.
        """
        rules = cell_rules("none" if callable(values) else nodata, None)
        column = Column("the value", _at(values, self._nodes))
        return self._rule.integrate(Table("the values", (column,), rules=rules))
