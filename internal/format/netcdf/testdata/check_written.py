"""Checks the writer of NetCDF-4 against netCDF-C and the HDF5 library.

KRIG_KEEP=$PWD/awkward.nc go test -run Awkward ./internal/format/netcdf
python internal/format/netcdf/testdata/check_written.py awkward.nc
"""

import sys

import h5py
import netCDF4
import numpy as np

path = sys.argv[1]
with h5py.File(path) as f:
    assert [d[0].name for d in f["steps"].dims] == ["/time", "/y", "/x"]
    assert h5py.h5ds.is_attached(f["steps"].id, f["y"].id, 1)
with netCDF4.Dataset(path, "a") as f:
    assert f.history == "é" * 40_000 and f.empty == "" and f.wide == 2**40
    assert f["x"][...] == 2.5
    f["steps"][33] = 33
    f.createVariable("more", "f4", ("y", "x"))[:] = 1
    f.title = "changed in place"
with netCDF4.Dataset(path) as f:
    assert (f["steps"][:] == np.arange(34)[:, None, None]).all()
    assert f["more"][:].all()
print("ok")
