"""What the tests of formats share. Each format is written by its own library, and read by both."""

import subprocess
import sys

import meshfree
import numpy as np
import pyproj
import rasterio
from numpy.testing import assert_allclose
from rasterio.transform import Affine

COMMAND = [sys.executable, "-m", "meshfree"]
UTM = "EPSG:32632"
CELLS = Affine(10, 0, 500_000, 0, -10, 5_200_400)
OWN_SYSTEM = "+proj=laea +lat_0=47.3 +lon_0=9.1 +x_0=500000 +y_0=5200000 +ellps=GRS80"


def plane(x, y):
    return (np.asarray(x) - 500_000) + 2 * (np.asarray(y) - 5_200_000)


def centres(transform, shape):
    rows, columns = np.indices(shape)
    return transform * (columns + 0.5, rows + 0.5)


def assert_on_plane(samples, rows, atol=1e-6):
    present = ~np.isnan(samples.values)
    assert present.sum() == rows
    assert_allclose(samples.values[present], plane(*samples.sites.T[:2])[present], atol=atol)


def launched(line):
    return subprocess.run([*COMMAND, *line.split()], capture_output=True, text=True)


def refusal(line):
    done = launched(line)
    assert done.returncode == 2, done.stderr
    return done.stderr


def write_raster(path, data, transform=CELLS, crs=UTM, **options):
    count, height, width = data.shape
    shape = {"count": count, "height": height, "width": width, "dtype": data.dtype}
    with rasterio.open(path, "w", transform=transform, crs=crs, **shape, **options) as raster:
        raster.write(data)


def assert_read_as_by_gdal(path):
    with rasterio.open(path) as raster:
        cells = raster.read(1, masked=True).astype(float) * raster.scales[0] + raster.offsets[0]
        x, y = (own[~np.ma.getmaskarray(cells)] for own in centres(raster.transform, raster.shape))
        system = raster.crs
    samples = meshfree.read(path, nodata="none")
    values = samples.values.reshape(len(samples.sites), -1)[:, 0]
    found = np.c_[samples.sites, values][~np.isnan(values)]
    expected = np.c_[x, y, cells.compressed()]
    in_order = [own[np.lexsort(own[:, :2].round(4).T)] for own in (found, expected)]
    assert_allclose(*in_order, rtol=1e-12, atol=1e-9)
    if system:
        horizontal = pyproj.CRS(system.to_wkt()).to_2d()
        way = pyproj.Transformer.from_crs(samples.crs, horizontal, always_xy=True)
        assert_allclose(way.transform(x, y), (x, y), atol=0.01, rtol=0)
