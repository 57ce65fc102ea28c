"""Writes stores.zip with zarr-python and xarray. Every array of "codecs" holds the same values."""

import shutil
import tempfile
import warnings
from pathlib import Path

import numcodecs
import numpy as np
import pandas as pd
import xarray as xr
import zarr
from zarr import codecs

warnings.simplefilter("ignore")
root = Path(tempfile.mkdtemp())
values = (np.arange(3 * 20 * 30) % 97 - 5).reshape(3, 20, 30)
values[2, :10] = 7  # the fill value, so that some chunks are absent


def add(group, name, dtype="<i2", chunks=(2, 10, 16), **settings):
    group.create_array(name, shape=values.shape, dtype=dtype, chunks=chunks, fill_value=7, **settings)[:] = values


two = zarr.open_group(root / "codecs2", zarr_format=2)
for name in "lz4", "blosclz", "zlib", "zstd":
    for shuffle in range(3):
        blosc = numcodecs.Blosc(name, 5, shuffle, blocksize=2048)
        add(two, f"blosc_{name}_{shuffle}", "<f4", (2, 20, 30), compressors=blosc)
add(two, "blosc_copied", compressors=numcodecs.Blosc(clevel=0), chunks=values.shape)
for codec in numcodecs.Zlib(), numcodecs.GZip(), numcodecs.Zstd(), numcodecs.LZ4(), numcodecs.BZ2():
    add(two, codec.codec_id, compressors=codec, chunks=(2, 20, 30))
add(two, "fortran_big", ">f8", order="F", filters=[numcodecs.Shuffle(8)])
add(two, "nested", chunk_key_encoding={"name": "v2", "separator": "/"}, compressors=None)

three = zarr.open_group(root / "codecs3", zarr_format=3)
add(three, "default", "f8")
add(three, "turned", filters=[codecs.TransposeCodec(order=(2, 0, 1))], serializer=codecs.BytesCodec(endian="big"))
add(three, "checked", compressors=[codecs.GzipCodec(), codecs.Crc32cCodec()], chunks=(2, 20, 30))
add(three, "dotted", "i1", chunk_key_encoding={"name": "default", "separator": "."}, compressors=codecs.BloscCodec())
add(three, "shards", chunks=(1, 10, 8), shards=(2, 20, 16))
add(three, "index_first", chunks=(1, 10, 8), shards={"shape": (3, 20, 32), "index_location": "start"})

heat = np.where(np.arange(24) % 5 == 0, np.nan, np.arange(24) / 4).reshape(2, 3, 4)
dims = ("time", "lat", "lon")
data = xr.Dataset(
    {"heat": (dims, heat, {"units": "K", "valid_range": [0, 30], "odd": np.nan}), "coded": (dims, heat)},
    {
        "time": pd.date_range("2021-03-01", periods=2),
        "lat": [3.0, 2, 1],
        "lon": [5.0, 6, 7, 8],
        "label": ("lat", list("abc")),
    },
    {"title": "NaN is text here", "nested": {"a": [1, "b"]}},
)
encoding = {"heat": {"dtype": "i2", "scale_factor": 0.25, "_FillValue": -99}, "coded": {"_FillValue": -9999.0}}
for version in 2, 3:
    data.to_zarr(root / f"xarray{version}", zarr_format=version, encoding=encoding, consolidated=False)
    inner = data[["coded"]].drop_vars(list(data.coords))
    inner.to_zarr(root / f"xarray{version}", group="deep", zarr_format=version, consolidated=False)
shutil.make_archive(str(Path(__file__).with_name("stores")), "zip", root)
