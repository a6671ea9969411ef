"""`RBFInterpolator`, with the interface of SciPy's."""

import math
import warnings
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, real, real_or_complex, warn
from ._axes import Axes, sites_of

# The least degree that each kernel needs. Those with a shape need `epsilon`.
_SCALE_FREE = {"linear": 0, "thin_plate_spline": 1, "cubic": 1, "quintic": 2}
_SHAPED = {"multiquadric": 0, "inverse_multiquadric": -1, "inverse_quadratic": -1, "gaussian": -1}


def settle(kernel: str, epsilon: float | None, degree: int | None) -> tuple[str, float, int]:
    """The kernel's name, shape and degree, with SciPy's defaults and checks."""
    kernel = kernel.lower()
    least = (_SCALE_FREE | _SHAPED).get(kernel)
    if least is None:
        raise ValueError(f"`kernel` must be one of {sorted(_SCALE_FREE | _SHAPED)}.")
    if epsilon is None and kernel in _SHAPED:
        raise ValueError(f"`epsilon` must be specified for the kernel '{kernel}'.")
    degree = max(least, 0) if degree is None else int(degree)
    if degree < -1:
        raise ValueError("`degree` must be at least -1.")
    if 0 <= degree < least:
        message = f"`degree` should not be below {least} for '{kernel}': the fit may be singular."
        warnings.warn(message, UserWarning, stacklevel=3)
    return kernel, 1.0 if epsilon is None else float(epsilon), degree


class RBFInterpolator:
    """Radial basis function interpolation, as `scipy.interpolate.RBFInterpolator` does it.

    `y` holds the sites, `(P, N)`, and `d` their real or complex values, `(P, ...)`. With
    `neighbors`, each target uses that many nearest sites. `smoothing` is one number or one for
    each site, `epsilon` multiplies distances, and `degree` is that of the added polynomial.

    Repeated or collinear sites, on which SciPy fails, get an answer and a `DataWarning`. So do
    sites whose matrix would not fit in memory, which are fitted by iteration. Masks, column names
    and units of time are honoured as in `Model`.

    >>> x = np.linspace(0, 1, 30)[:, None]
    >>> f = RBFInterpolator(x, x[:, 0] ** 2, kernel="quintic")
    >>> f([[0.5]]).round(6), f.derivative([[0.5]], "dx").round(6), f.power(x[:1])
    (array([0.25]), array([1.]), array([0.]))
    """

    def __init__(
        self,
        y: ArrayLike,
        d: ArrayLike,
        neighbors: float | None = None,
        smoothing: ArrayLike = 0.0,
        kernel: str = "thin_plate_spline",
        epsilon: float | None = None,
        degree: int | None = None,
    ) -> None:
        # The arrays are copied, since a pickle holds them and the caller's may change.
        self._axes, sites = sites_of(y)
        self.y = sites.copy()
        if self.y.ndim != 2:
            raise ValueError("`y` must be a 2-dimensional array.")
        count, dimension = self.y.shape
        values = real_or_complex(d)
        self.d_dtype = np.complex128 if np.iscomplexobj(values) else np.float64
        if values.shape[:1] != (count,):
            raise ValueError(f"Expected the first axis of `d` to have length {count}.")
        self.d_shape = values.shape[1:]
        values = values.reshape(count, math.prod(self.d_shape))
        self.d: Array = np.array(values, order="C").view(np.float64)
        self.smoothing = (
            np.full(count, real(smoothing)) if np.ndim(smoothing) == 0 else real(smoothing).copy()
        )
        if self.smoothing.shape != (count,):
            raise ValueError(f"Expected `smoothing` to be a scalar or have shape ({count},).")
        self.kernel, self.epsilon, self._degree = settle(kernel, epsilon, degree)
        self.neighbors = None if neighbors is None else int(min(neighbors, count))
        needed = math.comb(self._degree + dimension, dimension)
        if (count if self.neighbors is None else self.neighbors) < max(needed, 1):
            raise ValueError(
                f"At least {max(needed, 1)} data points are required when `degree` is "
                f"{self._degree} and the number of dimensions is {dimension}."
            )
        if self.neighbors is not None and not np.isfinite(self.y).all():
            raise ValueError("`y` must be finite.")
        self._fit = self._solve()
        warn(self._fit.notices())

    def _solve(self, solution: Any = None) -> _native.Interpolator:
        kernel = (self.kernel, abs(self.epsilon), self._degree)
        if solution is None:
            return _native.Interpolator((self.y, self.d), kernel, self.smoothing, self.neighbors)
        if isinstance(solution, bytes):
            return _native.Interpolator.of_model(solution)
        return _native.Interpolator.of_solution(self.y, kernel, self.smoothing, solution)

    @property
    def powers(self) -> NDArray[np.int64]:
        """The exponents of the monomials, one row each."""
        axes = range(self.y.shape[1])
        products = (
            p for n in range(self._degree + 1) for p in combinations_with_replacement(axes, n)
        )
        return np.array(
            [[p.count(axis) for axis in axes] for p in products], dtype=np.int64
        ).reshape(-1, len(axes))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_fit": self._fit.solution()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"_axes": Axes()} | state)
        self._fit = self._solve(state.get("_fit"))

    def _evaluate(self, x: ArrayLike, operator: str | None, power: bool) -> Array:
        targets = self._axes.read(x)
        if targets.ndim != 2:
            raise ValueError("`x` must be a 2-dimensional array.")
        if targets.shape[1] != self.y.shape[1]:
            raise ValueError(f"Expected the second axis of `x` to have length {self.y.shape[1]}.")
        known = None if np.isfinite(targets).all() else np.isfinite(targets).all(axis=1)
        if known is not None and self.neighbors is not None:
            raise ValueError("`x` must be finite.")
        (layers, bounds, _), notices = self._fit.evaluate(
            targets if known is None else targets[known], self._axes.coordinates, operator, power
        )
        warn(notices)
        found = layers[-1] if bounds is None else bounds
        if known is None:
            return found
        result = np.full((len(targets), *found.shape[1:]), np.nan)
        result[known] = found
        return result

    def _shaped(self, columns: Array) -> NDArray[Any]:
        return np.ascontiguousarray(columns).view(self.d_dtype).reshape(len(columns), *self.d_shape)

    def __call__(self, x: ArrayLike) -> NDArray[Any]:
        """The values at the points `x`, `(Q, N)`, as `(Q, ...)`."""
        return self._shaped(self._evaluate(x, None, False))

    def derivative(self, x: ArrayLike, operator: str) -> NDArray[Any]:
        """An operator such as `"dx"`, `"laplacian"` or `"2*dxx+dyy"` at the points `x`."""
        return self._shaped(self._evaluate(x, operator, False))

    def power(self, x: ArrayLike) -> Array:
        """The power function at `x`. Times a function's native norm, it bounds the error."""
        return self._evaluate(x, None, True)
