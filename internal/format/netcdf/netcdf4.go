package netcdf

import (
	"errors"
	"io"
)

func openHDF5(io.ReaderAt, int64) (*File, error) {
	return nil, errors.New("not a classic NetCDF file; convert it with `nccopy -k cdf5`")
}
