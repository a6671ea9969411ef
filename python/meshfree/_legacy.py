"""`Rbf`, with the interface of SciPy's older class."""

import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, real, real_or_complex, warn
from ._axes import Axes
from ._interpolator import RBFInterpolator

# Each function's kernel in `RBFInterpolator`, the sign between the two, and its formula.
_FUNCTIONS: dict[str, tuple[str, int, Callable[[Array], Any]]] = {
    "multiquadric": ("multiquadric", -1, lambda t: np.hypot(1, t)),
    "inverse_multiquadric": ("inverse_multiquadric", 1, lambda t: 1 / np.hypot(1, t)),
    "gaussian": ("gaussian", 1, lambda t: np.exp(-t * t)),
    "linear": ("linear", -1, lambda r: r),
    "cubic": ("cubic", 1, lambda r: r**3),
    "quintic": ("quintic", -1, lambda r: r**5),
    "thin_plate": ("thin_plate_spline", 1, lambda r: r * r * np.log(np.where(r > 0, r, 1))),
}
_SHAPED = ("multiquadric", "inverse_multiquadric", "gaussian")
# The distances that are held at once, where NumPy evaluates.
_BLOCK = 2**22


class Rbf:
    """`scipy.interpolate.Rbf`: `Rbf(x, y, ..., d)` fits, and a call with `x, y, ...` evaluates.

    `epsilon` is a length, and is the sites' mean spacing unless given. `smooth` is taken from the
    matrix's diagonal, and there is no polynomial. A function or a norm of your own, and a `smooth`
    that makes the kernel less definite, are solved by SciPy, at its speed.

    >>> x = np.linspace(0, 1, 20)
    >>> Rbf(x, x**2)([0.5]).round(4)
    array([0.25])
    """

    def __init__(
        self,
        *args: ArrayLike,
        function: str | Callable[..., Any] = "multiquadric",
        epsilon: float | None = None,
        smooth: float = 0.0,
        norm: str | Callable[..., float] = "euclidean",
        mode: str = "1-D",
        **attributes: Any,
    ) -> None:
        if len(args) < 2 or mode not in ("1-D", "N-D"):
            raise ValueError("give the coordinates and then the values, in the mode 1-D or N-D")
        coordinates, values = [real(own).ravel() for own in args[:-1]], real_or_complex(args[-1])
        self._axes = Axes.of_each(args[:-1])
        self.di = values.ravel() if mode == "1-D" else values
        if any(len(own) != len(self.di) for own in coordinates):
            raise ValueError("the coordinates and the values must have one length")
        self.xi, self.N = np.array(coordinates), len(self.di)
        self.function, self.smooth, self.norm, self.mode = _named(function), smooth, norm, mode
        self.epsilon = self._spacing() if epsilon is None else epsilon
        self.__dict__.update(attributes)

        self._fit = None
        if isinstance(self.function, str) and norm == "euclidean":
            kernel, sign, _ = _FUNCTIONS[self.function]
            if sign * smooth <= 0:
                shape = 1 / self.epsilon if self.function in _SHAPED else 1.0
                self._fit = RBFInterpolator(
                    self.xi.T, self.di, None, abs(smooth), kernel, shape, -1
                )
        if self._fit is None:
            is_whole = ~np.isnan(np.column_stack([self.xi.T, self.di])).any(axis=1)
            if not is_whole.all():
                warn(_native.summary({"skipped": (int((~is_whole).sum()), int(is_whole.argmin()))}))
                self.xi, self.di, self.N = (
                    self.xi[:, is_whole],
                    self.di[is_whole],
                    int(is_whole.sum()),
                )
            self.nodes = self.nodes

    def _spacing(self) -> float:
        """The side of each site's share of their box, along the axes that have a width."""
        widths = np.nanmax(self.xi, axis=1) - np.nanmin(self.xi, axis=1)
        widths = widths[widths > 0]
        return float((widths.prod() / self.N) ** (1 / len(widths))) if len(widths) else 1.0

    def _translates(self, points: Array) -> Any:
        from scipy.spatial.distance import cdist

        radii = cdist(points, self.xi.T, self.norm)
        if isinstance(self.function, str):
            length = self.epsilon if self.function in _SHAPED else 1
            return _FUNCTIONS[self.function][2](radii / length)
        takes_self = len(inspect.signature(self.function).parameters) == 2
        return self.function(self, radii) if takes_self else self.function(radii)

    @property
    def A(self) -> Array:
        """The matrix of the fit."""
        matrix: Array = self._translates(self.xi.T) - self.smooth * np.eye(self.N)
        return matrix

    @cached_property
    def nodes(self) -> NDArray[Any]:
        """The coefficient of each site's translate."""
        from scipy.linalg import solve

        return np.asarray(solve(self.A, self.di))

    def __call__(self, *args: ArrayLike) -> NDArray[Any]:
        """The values at points whose coordinates are arrays of one shape."""
        coordinates = self._axes.read_each(args)
        if len(coordinates) != len(self.xi) or len({own.shape for own in coordinates}) > 1:
            raise ValueError(f"give {len(self.xi)} coordinates, as arrays of one shape")
        points = np.column_stack([own.ravel() for own in coordinates])
        if self._fit is not None:
            values = self._fit(points)
        else:
            blocks = np.array_split(points, len(points) * self.N // _BLOCK + 1)
            values = np.concatenate([self._translates(block) @ self.nodes for block in blocks])
        columns = self.di.shape[1:] if self.di.shape[1:] != (1,) else ()
        return values.reshape(coordinates[0].shape + columns)


def _named(function: str | Callable[..., Any]) -> str | Callable[..., Any]:
    if callable(function):
        return function
    name = function.lower().replace(" ", "_").replace("-", "_")
    name = "inverse_multiquadric" if name == "inverse" else name
    if name not in _FUNCTIONS:
        raise ValueError(f"`function` must be a callable or one of {', '.join(_FUNCTIONS)}")
    return name
