"""`Regressor`: a `Model` as an estimator of scikit-learn."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ._arrays import Array, collected, real
from ._model import Model

__all__ = ["Regressor"]

# The median size of a normal error, in deviations.
_MEDIAN_ERROR = 0.6745


def _weights(given: ArrayLike | None, count: int) -> Array:
    weights = real(1 if given is None else given)
    weights = np.full(count, weights) if weights.ndim == 0 else weights
    if weights.shape != (count,) or not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(f"`sample_weight` must be {count} finite numbers, none of them negative")
    if not weights.any():
        raise ValueError("every `sample_weight` is zero; some must be positive")
    return weights


def _pooled(sites: Array, values: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
    """The distinct sites that have weight, their mean values, their weights, and their scatter.

    So a weight of 2 is the same as a row given twice, and the order of the rows does not count.
    The scatter is the variance that one row has beyond that of a typical site's mean.
    """
    sites, values, weights = (own[weights > 0] for own in (sites, values, weights))
    distinct, first, group = np.unique(sites, axis=0, return_index=True, return_inverse=True)
    group, totals = group.ravel(), np.bincount(group.ravel(), weights)
    # Averaging the differences leaves equal numbers exactly as they are.
    shifts = (values - values[first][group]).T * (weights / totals[group])
    means = values[first] + np.column_stack([np.bincount(group, own) for own in shifts])
    noise = weights @ (values - means[group]) ** 2 / max(1, len(sites) - len(distinct))
    return distinct, means, real(totals), noise * np.median((np.bincount(group) - 1) / totals)


class Regressor(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Kernel regression that chooses its kernel, its noise and a length for each feature.

    The parameters are those of `meshfree.Model`, and the fitted one is `model_`. A sample's weight
    is one over the variance of its noise, up to a factor that is found from the data. With unequal
    weights, the method `"auto"` is kriging.

    >>> X = np.random.default_rng(0).random((200, 2))
    >>> mean, std = Regressor().fit(X, np.sin(3 * X[:, 0])).predict([[0.5, 0.5]], return_std=True)
    >>> mean.round(3), bool(std[0] < 1e-3)
    (array([0.997]), True)
    """

    def __init__(
        self,
        *,
        method: str = "auto",
        kernel: str | None = None,
        epsilon: float | None = None,
        degree: int | None = None,
        smoothing: float | str | None = None,
        neighbors: int | None = None,
        scale: ArrayLike | None = "auto",
        robust: bool = False,
    ) -> None:
        self.method = method
        self.kernel = kernel
        self.epsilon = epsilon
        self.degree = degree
        self.smoothing = smoothing
        self.neighbors = neighbors
        self.scale = scale
        self.robust = robust

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> "Regressor":
        """Fits one output, `(n,)`, or several, `(n, m)`."""
        sites, values = validate_data(self, X, y, multi_output=True, y_numeric=True, dtype=float)
        weights, columns = _weights(sample_weight, len(sites)), real(values).reshape(len(sites), -1)
        sites, columns, weights, scatter = _pooled(sites, columns, weights)
        self._scatter = scatter.reshape(values.shape[1:])
        # A feature may have any value, and a new sample any distance from the others.
        options = self.get_params() | {"nodata": "none"}
        if self.smoothing is not None and not isinstance(self.smoothing, str):
            options["smoothing"] = float(self.smoothing) / weights
        elif np.ptp(weights) > 0 and (self.kernel is None or self.smoothing == "auto"):
            options |= self._errors(sites, columns, weights)
        self.model_ = Model(sites, columns.reshape(len(sites), *values.shape[1:]), **options)
        return self

    def _errors(self, sites: Array, values: Array, weights: Array) -> dict[str, Any]:
        """The options for noise of these weights. Only kriging can do with its ratios alone."""
        ratios = np.sqrt(weights.mean() / weights)
        if self.method in ("auto", "kriging") and self.neighbors is None:
            return {"method": "kriging", "sigma": ratios}
        with collected():
            pilot = Model(
                sites, values, method="kriging", sigma=ratios, scale=self.scale, nodata="none"
            )
            level = np.median(np.abs(pilot(sites) - values) / ratios[:, None]) / _MEDIAN_ERROR
        return {"sigma": level * ratios} if level > 0 else {}

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """The predictions, and with `return_std` also the standard deviation of a new sample."""
        check_is_fitted(self)
        targets = validate_data(self, X, reset=False, dtype=float)
        found = self.model_.evaluate(targets, std=return_std, max_distance=np.inf)
        if found.std is None:
            return found.values
        return found.values, np.hypot(found.std, np.sqrt(self._scatter))
