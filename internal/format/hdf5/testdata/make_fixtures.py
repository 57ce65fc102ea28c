"""Writes fixtures.zip: small files, from h5py and netCDF4, with the features that real data may have."""

import ctypes
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
from h5py import h5d, h5f, h5p, h5s, h5t

NUMBERS = ["i1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"]


def ramp(shape: tuple[int, ...], dtype: str = "i2") -> Any:
    return (np.arange(np.prod(shape, dtype=int)) * 7 - 50).reshape(shape).astype(dtype)


def extremes(dtype: str) -> np.ndarray:
    if np.dtype(dtype).kind == "f":
        return np.array([-np.inf, -0.0, 1 / 3, np.nan, np.finfo(dtype).max], dtype)
    limits = np.iinfo(dtype)
    return np.array([limits.min, 0, 1, limits.max - 2, limits.max], dtype)


def library() -> ctypes.CDLL:
    """h5py's own HDF5, for two settings that it does not wrap."""
    return ctypes.CDLL(str(next((Path(h5py.__file__).parents[1] / "h5py.libs").glob("libhdf5-*"))))


def low_level(f: h5py.File, name: str, values: np.ndarray, plist: h5p.PropDCID, limits: Any = None) -> None:
    space = h5s.create_simple(values.shape, limits)
    h5d.create(f.id, name.encode(), h5t.py_create(values.dtype), space, plist).write(h5s.ALL, h5s.ALL, values)


def layouts(f: h5py.File) -> None:
    cube = ramp((5, 7, 9))
    f["contiguous"], f["scalar"] = cube, 2.5
    f.create_dataset("unwritten", (3, 4), "f4", fillvalue=-9)
    f.create_dataset("no_chunks", (3, 4), "i2", chunks=(2, 2), fillvalue=-9)
    f.create_dataset("empty", (0, 4), "i2", maxshape=(None, 4))
    plist = h5p.create(h5p.DATASET_CREATE)
    plist.set_layout(h5d.COMPACT)
    low_level(f, "compact", ramp((3, 5)), plist)
    plist = h5p.create(h5p.DATASET_CREATE)
    plist.set_chunk((2, 3, 4))
    plist.set_alloc_time(h5d.ALLOC_TIME_EARLY)
    low_level(f, "implicit", cube, plist, (6, 10, 13))
    limits = {"fixed": (6, 10, 13), "first": (None, 7, 9), "middle": (8, None, 14), "both": (None, 7, None)}
    for suffix, filters in {"": {}, "_packed": {"compression": "gzip", "shuffle": True, "fletcher32": True}}.items():
        f.create_dataset("single" + suffix, data=cube, chunks=cube.shape, **filters)
        for name, limit in limits.items():
            f.create_dataset(name + suffix, data=cube, chunks=(2, 3, 4), maxshape=limit, **filters)
    f.create_dataset("holes", (9, 9), ">i4", chunks=(2, 4), fillvalue=77)[3:6, 2:5] = ramp((3, 3))
    masked = f.create_dataset("masked", data=ramp((8,)), chunks=(4,), compression="gzip", shuffle=True)
    masked.id.write_direct_chunk((4,), bytes([1, 2, 3, 4, 0, 0, 1, 1]), filter_mask=2)
    f.create_dataset("lzf", data=ramp((2000,)) % 1400 // 16, chunks=(1500,), compression="lzf")
    f.create_dataset("odd_checksum", data=ramp((1001,), "u1"), chunks=(1001,), fletcher32=True)
    f.create_dataset("ones_checksum", data=np.full(70000, 65535, "u2"), chunks=(70000,), fletcher32=True)


def large_indexes(f: h5py.File) -> None:
    f.create_dataset("tree", data=ramp((40, 12), "i1"), chunks=(1, 1), maxshape=(None, None))
    f.create_dataset("tiers", data=ramp((600,), "i1"), chunks=(1,), maxshape=(None,))
    paged = f.create_dataset("paged", (3500,), "i2", chunks=(1,), fillvalue=-1)
    paged[1000:1030], paged[3490:] = ramp((30,)), ramp((10,))
    far = f.create_dataset("paged_tiers", (140000,), "i1", chunks=(1,), maxshape=(None,), fillvalue=-1)
    far[131050:131070], far[134200:134210], far[139990:] = ramp((20,)), ramp((10,)), ramp((10,))


def plain_edges(f: h5py.File) -> None:
    plist = h5p.create(h5p.DATASET_CREATE)
    plist.set_chunk((4, 4))
    plist.set_deflate(4)
    assert library().H5Pset_chunk_opts(ctypes.c_int64(plist.id), 2) == 0
    low_level(f, "plain_edges", ramp((8, 10)), plist)


def types(f: h5py.File) -> None:
    for dtype in NUMBERS:
        for order, mark in (("little", "<"), ("big", ">")):
            group = f.require_group(order)
            group[dtype] = group.attrs[dtype] = extremes(mark + dtype)
    words = np.array([["", "sea"], ["Ærø", "ice"], ["x" * 40, "sea"]], h5py.string_dtype())
    f["words"], f["fixed_words"] = words, np.array([b"a", b"bcd", b"efghi"])
    f.create_dataset("packed_words", (5, 2), h5py.string_dtype(), chunks=(2, 1), compression="gzip")[:3] = words
    f["enum"] = np.array([0, 300, 0], h5py.enum_dtype({"sea": 0, "land": 300}, ">i2"))
    f["named_type"] = np.dtype(">f4")
    f.create_dataset("committed", data=ramp((4,)), dtype=f["named_type"])
    f["committed"].attrs.create("committed", [1.5], dtype=f["named_type"])
    f["words"].attrs.update(one="é", several=["a", "bc"], fixed=np.bytes_("abc"), nothing=h5py.Empty("f4"))
    f["soft"], f["big/loop"] = h5py.SoftLink("/nowhere"), f["/"]


def crowds(f: h5py.File, links: int) -> None:
    """Enough links and attributes for trees and heaps of several levels."""
    f["one"] = ramp((2,))
    group = f.create_group("many")
    for i in range(links):
        group[f"{i:04}".ljust(links // 5, "x")] = f["one"]
    for i in range(60):
        f.attrs[f"a{i * 37 % 60}"] = ramp((i + 1,))
    f.attrs["huge"] = np.ones(3000)


def seed(f: h5py.File, limits: tuple[int | None, ...]) -> None:
    f["x"] = ramp((4,))
    f["x"].make_scale("x")
    d = f.create_dataset("d", data=ramp((3, 4)), chunks=(2, 3), maxshape=limits, compression="gzip", shuffle=True)
    d.dims[1].attach_scale(f["x"])
    d.attrs["units"] = "K"
    if limits == (None, None):
        f.create_dataset("lzf", data=ramp((64,)) % 21, compression="lzf")


def unsupported(f: h5py.File) -> None:
    f["fine"] = ramp((3,))
    f["fine"].attrs["pair"] = f["compound"] = np.zeros(2, "i2,f4")
    f.create_dataset("ragged", (2,), h5py.vlen_dtype("i4"))
    f["half"] = ramp((3,), "f2")
    f.create_dataset("szip", data=ramp((64,)), compression="szip")
    f.create_dataset("scaled", data=ramp((64,)), scaleoffset=0)
    f.create_dataset("absurd", (10**6, 10**6), "f4", chunks=(10, 10))
    f.create_dataset("outside", (4,), "i2", external=[("other.bin", 0, 8)])
    f["link"] = h5py.ExternalLink("other.h5", "/x")
    f.create_virtual_dataset("virtual", h5py.VirtualLayout((3,), "i2"))


def tuned(path: Path, sizes: tuple[int, int], shared: bool) -> h5py.File:
    """A file with narrow addresses, and either shared messages or a version 1 superblock."""
    plist, access = h5p.create(h5p.FILE_CREATE), h5p.create(h5p.FILE_ACCESS)
    plist.set_sizes(*sizes)
    access.set_libver_bounds(h5f.LIBVER_V18 if shared else h5f.LIBVER_EARLIEST, h5f.LIBVER_LATEST)
    handle = ctypes.c_int64(plist.id)
    if shared:
        assert library().H5Pset_shared_mesg_nindexes(handle, 1) == 0
        assert library().H5Pset_shared_mesg_index(handle, 0, 0x182A, 1) == 0
    else:
        assert library().H5Pset_istore_k(handle, 2) == 0
    return h5py.File(h5f.create(bytes(path), fcpl=plist, fapl=access))


def write_hdf5(folder: Path) -> None:
    for name, version, block in (("earliest", "earliest", 512), ("v110", "v110", 2048), ("latest", "latest", 0)):
        with h5py.File(folder / f"{name}.h5", "w", libver=version, userblock_size=block) as f:
            layouts(f)
            types(f)
            f.create_dataset("shrunk", data=ramp((5, 7, 9)), chunks=(2, 3, 4), maxshape=(None, 7, 9)).resize((3, 4, 5))
            if name != "latest":
                large_indexes(f)
                crowds(f, 2000 if name == "v110" else 300)
            if name != "earliest":
                plain_edges(f)
    for name, sizes, shared in (("narrow", (8, 4), False), ("shared", (4, 8), True)):
        with tuned(folder / f"{name}.h5", sizes, shared) as f:
            layouts(f)
            types(f)
            for i in range(12):
                f["single"].attrs[f"a{i}"] = f["scalar"].attrs[f"a{i % 3}"] = i
    with h5py.File(folder / "unsupported.h5", "w") as f:
        unsupported(f)
    limits = {"old": (3, 4), "fixed": (3, 4), "extensible": (None, 4), "tree": (None, None)}
    for name, limit in limits.items():
        with h5py.File(folder / f"seed_{name}.h5", "w", libver="earliest" if name == "old" else "latest") as f:
            seed(f, limit)
            for i in range(9 * (name == "fixed")):
                f[f"l{i}"], f.attrs[f"a{i}"] = f["x"], i


def write_classic(path: Path, form: Any, dtypes: list[str]) -> None:
    with netCDF4.Dataset(path, "w", format=form) as f:
        f.createDimension("time", None)
        f.createDimension("x", 5)
        f.title, f.nothing = "Ærø", ""
        f.createVariable("scalar", "f8")[...] = 2.5
        f.createVariable("letters", "S1", ("x",))[:] = np.array(list("krig!"), "S1")
        for dtype in dtypes:
            v = f.createVariable(dtype, dtype, ("time", "x"))
            v[:] = np.stack([extremes(dtype), ramp((5,), dtype), extremes(dtype)[::-1]])
            v.limits = extremes(dtype)


def write_netcdf4(path: Path) -> None:
    with netCDF4.Dataset(path, "w") as f:
        for name, length in {"time": None, "y": 7, "x": 9, "member": None, "never": None, "station": 2}.items():
            f.createDimension(name, length)
        f.createVariable("x", "f4", ("x",))[:] = ramp((9,))
        f.createVariable("y", "i2", ("x",))[:] = ramp((9,))
        f.createVariable("time", "i8", ("time",))[:3] = [0, 2**53 + 1, 2**62]
        f.createVariable("station", "S1", ("station", "y"))[:] = np.array(list("HaleiwaKaneohe"), "S1").reshape(2, 7)
        codec: Any
        for codec in ("zlib", "zstd", "bzip2"):
            v = f.createVariable(codec, "i2", ("time", "y", "x"), codec, chunksizes=(2, 4, 8), fletcher32=True)
            v[:] = ramp((5, 7, 9)) // 64
        f.createVariable("short", ">f4", ("time", "x"), fill_value=-1, endian="big")[:2] = ramp((2, 9))
        f.createVariable("untouched", "u2", ("time", "x"))
        f.createVariable("inner", "i4", ("station", "member"))[:, :3] = ramp((2, 3))
        f.createVariable("names", str, ("time",))[:2] = np.array(["Ærø", "sea"], object)
        f.createVariable("cover", f.createEnumType("u1", "kinds", {"sea": 0, "ice": 9}), ("station",))[:] = [9, 0]
        f.setncattr_string("keywords", ["sea", "ice"])
        f.history = "long " * 2000
        f.createVariable("ocean_sst", "f8")[...] = 1
        group = f.createGroup("ocean")
        group.title = "A group"
        group.createDimension("x", 3)
        group.createVariable("x", "f8", ("x",))[:] = [1, 2, 3]
        group.createVariable("sst", "f4", ("y", "x"))[:] = ramp((7, 3))
        group["sst"].coordinates = "x /y"
        group.createGroup("deep").createVariable("t", "i1", ("time", "x"))[:6] = ramp((6, 3))


def main(out: Path) -> None:
    with tempfile.TemporaryDirectory() as name, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        folder = Path(name)
        write_hdf5(folder)
        write_classic(folder / "seed_cdf1.nc", "NETCDF3_CLASSIC", ["i2"])
        write_classic(folder / "seed_cdf2.nc", "NETCDF3_64BIT_OFFSET", NUMBERS[:5])
        write_classic(folder / "seed_cdf5.nc", "NETCDF3_64BIT_DATA", NUMBERS)
        # The library leaves stray bytes in the padding of records, so these two have none.
        write_classic(folder / "even_cdf2.nc", "NETCDF3_64BIT_OFFSET", NUMBERS[2:5])
        write_classic(folder / "even_cdf5.nc", "NETCDF3_64BIT_DATA", NUMBERS[2:5] + NUMBERS[7:])
        write_classic(folder / "classic_model.nc", "NETCDF4_CLASSIC", NUMBERS[:5])
        write_netcdf4(folder / "netcdf4.nc")
        for path in sorted(folder.iterdir()):
            archive.write(path, path.name, compresslevel=9)


if __name__ == "__main__":
    main(Path(__file__).with_name("fixtures.zip"))
