"""Writes epsg.txt.zst: each 2-D system of the EPSG Geodetic Parameter Dataset, as GDAL spells it.

Needs rasterio and numcodecs. A line is a code, a space and the well-known text.
"""

import contextlib
import sqlite3
from pathlib import Path

import numcodecs
import rasterio

database = sqlite3.connect(Path(rasterio.__file__).parent / "proj_data" / "proj.db")
rows = database.execute(
    "select code from projected_crs where auth_name = 'EPSG' union "
    "select code from geodetic_crs where auth_name = 'EPSG' and type = 'geographic 2D'"
)
codes = sorted(int(code) for (code,) in rows)
text = ""
with rasterio.Env(OSR_USE_NON_DEPRECATED="NO"):
    for code in codes:
        with contextlib.suppress(rasterio.errors.CRSError):  # a few have no such text
            text += f"\n{code} {rasterio.CRS.from_epsg(code).to_wkt()}"
packed = numcodecs.Zstd(19).encode(f"{text}\n".encode())
Path(__file__).with_name("epsg.txt.zst").write_bytes(packed)
