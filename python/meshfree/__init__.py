"""Kernel methods on scattered points: interpolation, differentiation and PDEs.

>>> import numpy as np
>>> from meshfree import RBFInterpolator
>>> sites = np.random.default_rng(0).random((2000, 2))
>>> field = RBFInterpolator(sites, np.sin(3 * sites[:, 0]), neighbors=30)
>>> field([[0.5, 0.5]]).round(3)
array([0.997])
"""

from . import _native, _notebook, domain, surface
from ._arrays import DataWarning, set_threads
from ._certify import Bounds, certify
from ._files import Samples, read
from ._fill import fill
from ._griddata import griddata
from ._hermite import Hermite
from ._interpolator import RBFInterpolator
from ._legacy import Rbf
from ._model import Evaluation, Model
from ._native import __version__
from ._quadrature import Quadrature
from ._weights import Certificate, weight_matrix, weights

__all__ = [
    "Bounds",
    "Certificate",
    "DataWarning",
    "Evaluation",
    "Hermite",
    "Model",
    "Quadrature",
    "RBFInterpolator",
    "Rbf",
    "Samples",
    "__version__",
    "certify",
    "domain",
    "fill",
    "griddata",
    "read",
    "set_threads",
    "surface",
    "weight_matrix",
    "weights",
]

_native.set_watcher(_notebook.Bar())
