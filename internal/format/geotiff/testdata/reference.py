"""Writes small GeoTIFFs with rasterio, and records how it reads them and the real files.

Run from this directory: python reference.py PATH/TO/REAL/DATA
"""

import hashlib
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.transform import Affine
from rasterio.windows import Window

ROWS, COLS = 19, 21
TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16}
CASES: dict[str, dict[str, Any]] = {
    "int8_plain": {"dtype": "int8", "blockysize": 4, "nodata": -3},
    "uint16_zstd_chunky": {"dtype": "uint16", "count": 3, "compress": "zstd", "predictor": 2, **TILES},
    "int32_lzw_planar_big_endian": {
        "dtype": "int32", "count": 2, "compress": "lzw", "predictor": 2, "interleave": "band",
        "blockysize": 5, "endianness": "big",
    },
    "int64_packbits": {"dtype": "int64", "compress": "packbits"},
    "float32_chunky_big_endian": {
        "dtype": "float32", "count": 2, "compress": "deflate", "predictor": 3, "endianness": "big", **TILES,
    },
    "float64_bigtiff_big_endian": {
        "dtype": "float64", "compress": "lzw", "predictor": 2, "bigtiff": "yes", "endianness": "big",
    },
    "sparse": {"dtype": "int16", "sparse_ok": True, "nodata": -3, "compress": "deflate", **TILES},
    "sparse_without_nodata": {"dtype": "uint8", "sparse_ok": True, **TILES},
    "twelve_bits": {"dtype": "uint16", "count": 2, "nbits": 12},
    "point_rotated": {"dtype": "uint8", "crs": "EPSG:32632", "transform": Affine(8, 6, 500, 6, -8, 900)},
    "described": {"dtype": "int16", "count": 2, "nodata": -3, "compress": "deflate"},
    "masked_with_overviews": {"dtype": "uint8", "compress": "deflate"},
    "alpha": {"dtype": "uint8", "count": 2, "alpha": "yes"},
}  # fmt: skip


def make(name: str, options: dict[str, Any]) -> None:
    profile = {"count": 1, "crs": "EPSG:4326", "transform": Affine(0.5, 0, 170, 0, -0.25, 60), **options}
    rng = np.random.default_rng(1)
    shape, dtype = (profile["count"], ROWS, COLS), np.dtype(profile["dtype"])
    if dtype.kind == "f":
        values = rng.normal(size=shape).astype(dtype)
    else:
        top = 2 ** options.get("nbits", min(8 * dtype.itemsize, 50))
        values = (rng.integers(top, size=shape) - (top // 2 if dtype.kind == "i" else 0)).astype(dtype)
    values[:, 3:6, 2:9] = options.get("nodata", 0)
    if name.startswith("sparse"):
        values[:, :16, :16] = options.get("nodata", 0)
    with rasterio.open(f"{name}.tif", "w", driver="GTiff", height=ROWS, width=COLS, **profile) as out:
        out.write(values)
        if name == "point_rotated":
            out.update_tags(AREA_OR_POINT="Point")
        if name == "described":
            out.descriptions, out.units = ("heat <&> °", "wind"), ("K", "m/s")
            out.scales, out.offsets = (0.01, 1), (273.15, 0)
        if name == "masked_with_overviews":
            out.write_mask(values[0] > 60)
            out.build_overviews([2, 4])


def digest(values: Any) -> str:
    """Hashes values as little-endian doubles, with infinity for NaN."""
    values = np.ma.filled(values.astype("<f8"), np.nan)
    return hashlib.sha256(np.where(np.isnan(values), np.inf, values).tobytes()).hexdigest()[:16]


def describe(path: Path, name: str, real: bool) -> dict[str, Any]:
    rng = np.random.default_rng(2)
    with rasterio.open(path) as f:
        boxes = [(band, 0, 0, f.height, f.width) for band in range(f.count)]
        for _ in range(8):
            top, bottom = sorted(rng.choice(f.height + 1, 2, replace=False).tolist())
            left, right = sorted(rng.choice(f.width + 1, 2, replace=False).tolist())
            boxes.append((int(rng.integers(f.count)), top, left, bottom - top, right - left))
        reads = []
        for band, row, col, rows, cols in boxes:
            values = f.read(band + 1, window=Window(col, row, cols, rows), masked=True)
            reads.append({"box": [band, row, col, rows, cols], "stored": digest(values.data), "masked": digest(values)})
        return {
            "name": name,
            "real": real,
            "transform": f.transform.to_gdal(),
            "geographic": bool(f.crs and f.crs.is_geographic),
            "bands": [
                {"description": d or "", "unit": u or "", "scale": s, "offset": o}
                for d, u, s, o in zip(f.descriptions, f.units, f.scales, f.offsets, strict=True)
            ],
            "reads": reads,
        }


def main() -> None:
    data = Path(sys.argv[1])
    for name, options in CASES.items():
        make(name, options)
    files = [describe(Path(f"{name}.tif"), f"{name}.tif", False) for name in CASES]
    files += [describe(p, str(p.relative_to(data)), True) for p in sorted(data.rglob("*.tif")) if p.name != "goes.tif"]
    Path("reference.json").write_text("[\n" + ",\n".join(map(json.dumps, files)) + "\n]\n")


if __name__ == "__main__":
    main()
