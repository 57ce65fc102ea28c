"""Records what netCDF4 (or h5py, for plain HDF5) reads from the fixtures and from real data.

Usage: make_digests.py DATA_FOLDER
"""

import hashlib
import json
import random
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np

HERE = Path(__file__).parent
HIDDEN = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST"}


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def encode(values: Any) -> bytes:
    """Numbers and characters as big-endian bytes, and strings one to a line."""
    if isinstance(values, h5py.Empty):
        return b""
    a = np.asarray(values)
    if a.dtype.kind in "OU" or (a.dtype.kind == "S" and a.itemsize > 1):
        return b"\n".join(s if isinstance(s, bytes) else s.encode() for s in a.ravel())
    return a.astype(a.dtype.newbyteorder(">")).tobytes()


def attrs_digest(attrs: list[tuple[str, Any]]) -> str:
    return digest(b"".join(name.encode() + b"=" + encode(values) + b";" for name, values in attrs))


def describe(name: str, v: Any, attrs: list[tuple[str, Any]]) -> dict[str, Any]:
    rng, slices, data = random.Random(name), [], b""
    for _ in range(4 if v.shape and 0 not in v.shape else 0):
        ends = [sorted(rng.sample(range(n + 1), 2)) for n in v.shape]
        slices.append([[a for a, _ in ends], [b - a for a, b in ends]])
        data += encode(v[tuple(slice(a, b) for a, b in ends)])
    dtype = np.dtype(v.dtype)
    kind = "char" if dtype == "S1" else "string" if dtype.kind in "OSU" else dtype.name
    summary = f"{kind} {list(v.shape)} {attrs_digest(attrs)} {digest(encode(v[...]))} {digest(data)}"
    return {"name": name, "summary": summary.replace(",", ""), "slices": slices}


def hard_links(group: h5py.Group, kind: type) -> dict[str, Any]:
    members = {n: group[n] for n in group if isinstance(group.get(n, getlink=True), h5py.HardLink)}
    return {n: member for n, member in members.items() if isinstance(member, kind)}


def groups(group: Any, path: str, above: tuple[Any, ...] = ()) -> Iterator[tuple[str, Any]]:
    yield path, group
    members = hard_links(group, h5py.Group) if isinstance(group, h5py.Group) else group.groups
    for name, member in members.items():
        if member not in above:
            yield from groups(member, f"{path}{name}/", (*above, group))


def read_netcdf(path: Path) -> dict[str, Any]:
    def full(d: netCDF4.Dimension) -> str:
        return f"{d.group().path}/{d.name}".lstrip("/")

    with netCDF4.Dataset(path) as f:
        f.set_auto_maskandscale(False)
        f.set_auto_chartostring(False)
        attrs, dims, variables = [], [], []
        for prefix, g in groups(f, ""):
            attrs += [(prefix + n, a) for n, a in g.__dict__.items()]
            dims += [f"{{{full(d)} {len(d)} {str(d.isunlimited()).lower()}}}" for d in g.dimensions.values()]
            for name, v in g.variables.items():
                variables.append(describe(prefix + name, v, list(v.__dict__.items())))
                variables[-1]["dims"] = [full(d) for d in v.get_dims()]
        names = [v["name"] for v in variables]
        return {"attrs": attrs_digest(attrs), "names": names, "dims": f"[{' '.join(dims)}]", "vars": variables}


def read_hdf5(path: Path) -> dict[str, Any]:
    """h5py lists in another order, so names and attributes are sorted."""
    with h5py.File(path) as f:
        attrs, names, variables = [], [], []
        for prefix, g in groups(f["/"], ""):
            attrs += [(prefix + n, a) for n, a in g.attrs.items()]
            for name, v in hard_links(g, h5py.Dataset).items():
                names.append(prefix + name)
                if prefix != "many/":
                    own = sorted((n, v.attrs[n]) for n in v.attrs if n not in HIDDEN)
                    variables.append(describe(prefix + name, v, own))
        return {"attrs": attrs_digest(sorted(attrs)), "names": sorted(names), "vars": variables}


def record(out: str, folder: Path, paths: list[Path]) -> None:
    files = {}
    for path in sorted(paths):
        file = read_hdf5(path) if path.suffix == ".h5" else read_netcdf(path)
        files[path.relative_to(folder).as_posix()] = file | {"names": digest(" ".join(file["names"]).encode())}
    text = json.dumps(files, separators=(",", ":"))
    (HERE / out).write_text(text.replace('{"name"', '\n{"name"').replace("}]},", "}]},\n") + "\n")


def main(data: Path) -> None:
    record("real.json", data, list(data.rglob("*.nc")))
    with tempfile.TemporaryDirectory() as name:
        zipfile.ZipFile(HERE / "../../hdf5/testdata/fixtures.zip").extractall(name)
        record("fixtures.json", Path(name), [p for p in Path(name).iterdir() if p.stem != "unsupported"])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
