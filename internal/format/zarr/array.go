package zarr

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig/internal/format/codec"
	"github.com/krig/krig/internal/format/netcdf"
	"github.com/krig/krig/internal/format/slab"
)

// An array is one that can be read.
type array struct {
	store  fs.FS
	folder string

	valueType netcdf.Type
	boolean   bool
	timeUnit  string // if the values are numpy's dates
	fill      []byte // the value of absent chunks, big-endian
	chunks    *chunking

	keyPrefix []string
	separator string
}

var (
	// typeCodes are numpy's, after the byte order.
	typeCodes = map[string]netcdf.Type{
		"b1": netcdf.Int8, "i1": netcdf.Int8, "i2": netcdf.Int16, "i4": netcdf.Int32, "i8": netcdf.Int64,
		"u1": netcdf.Uint8, "u2": netcdf.Uint16, "u4": netcdf.Uint32, "u8": netcdf.Uint64, "f4": netcdf.Float32, "f8": netcdf.Float64,
	}
	dateCode  = regexp.MustCompile(`^M8\[(\w+)\]$`)
	dateUnits = map[string]string{"D": "days", "h": "hours", "m": "minutes", "s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
)

func unsupported(feature string) error {
	return fmt.Errorf("%.60s is not supported; save the array again with xarray", feature)
}

func (n *node) array(maxBytes float64) (*array, error) {
	a := &array{}
	var err error
	switch n.Version {
	case 2:
		err = a.describe2(n)
	case 3:
		err = a.describe3(n)
	default:
		err = unsupported(fmt.Sprint("version ", n.Version, " of Zarr"))
	}
	if err != nil {
		return nil, err
	}
	if len(n.Shape) > maxRank || len(a.chunks.shape) != len(n.Shape) || slices.ContainsFunc(n.Shape, func(n int) bool { return n < 0 }) {
		return nil, fmt.Errorf("its shape, %v, cannot have chunks of %v", n.Shape, a.chunks.shape)
	}
	for _, shape := range [][]int{n.Shape, a.chunks.shape} {
		if 8*float64(slab.Len(shape)) > maxBytes { // as float64
			return nil, fmt.Errorf("%v values are too many for this machine's memory; cut out a part with xarray", shape)
		}
	}
	a.fill, err = fillBytes(n.Fill, a.valueType)
	return a, err
}

func (a *array) setType(code string) error {
	a.valueType, a.boolean = typeCodes[code], code == "b1"
	if match := dateCode.FindStringSubmatch(code); match != nil && dateUnits[match[1]] != "" {
		a.valueType, a.timeUnit = netcdf.Int64, dateUnits[match[1]]+" since 1970-01-01"
	}
	if a.valueType == netcdf.Unsupported {
		return unsupported("the type " + code)
	}
	return nil
}

// describe2 restates the order, the filters and the compressor as the codecs of version 3.
func (a *array) describe2(n *node) (err error) {
	dtype := fmt.Sprint(n.Dtype)
	if err := a.setType(strings.TrimLeft(dtype, "<>|")); err != nil {
		return err
	}
	a.separator = cmp.Or(n.Separator, ".")
	codecs := []extension{{Name: "bytes"}}
	if strings.HasPrefix(dtype, ">") {
		codecs[0].Settings.Endian = "big"
	}
	if n.Order == "F" {
		codecs = slices.Insert(codecs, 0, extension{"transpose", settings{Order: "F"}})
	}
	for _, filter := range n.Filters {
		codecs = append(codecs, extension{filter.ID, filter})
	}
	if n.Compressor != nil {
		codecs = append(codecs, extension{n.Compressor.ID, *n.Compressor})
	}
	a.chunks, err = newChunking(n.Chunks, codecs, a.valueType, 0)
	return err
}

func (a *array) describe3(n *node) (err error) {
	code := n.DataType.Name
	for short, t := range typeCodes {
		if t.String() == code && short != "b1" || code == "bool" && short == "b1" {
			code = short
		}
	}
	if code == "numpy.datetime64" && n.DataType.Settings.Multiple <= 1 {
		code = "M8[" + n.DataType.Settings.Unit + "]"
	}
	if err := a.setType(code); err != nil {
		return err
	}
	switch {
	case n.Grid.Name != "regular":
		return unsupported("the grid of chunks " + n.Grid.Name)
	case len(n.Transformers) > 0:
		return unsupported("a storage transformer")
	case n.Keys.Name == "default":
		a.keyPrefix, a.separator = []string{"c"}, cmp.Or(n.Keys.Settings.Separator, "/")
	case n.Keys.Name == "v2":
		a.separator = cmp.Or(n.Keys.Settings.Separator, ".")
	default:
		return unsupported("the encoding of keys " + n.Keys.Name)
	}
	a.chunks, err = newChunking(n.Grid.Settings.ChunkShape, n.Codecs, a.valueType, 0)
	return err
}

// fillBytes reads a number, a truth value, a word such as "NaN", or a float's bits in hexadecimal.
func fillBytes(value any, t netcdf.Type) ([]byte, error) {
	text := fmt.Sprint(value)
	switch value {
	case nil, false:
		text = "0"
	case true:
		text = "1"
	case "NaT":
		text = "-9223372036854775808"
	}
	lowBytes := func(bits uint64) []byte { return binary.BigEndian.AppendUint64(nil, bits)[8-t.Size():] }
	isFloat := t == netcdf.Float32 || t == netcdf.Float64
	if bits, err := strconv.ParseUint(text, 0, 64); err == nil && (!isFloat || strings.HasPrefix(text, "0x")) {
		return lowBytes(bits), nil
	}
	if whole, err := strconv.ParseInt(text, 10, 64); err == nil && !isFloat {
		return lowBytes(uint64(whole)), nil
	}
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return nil, fmt.Errorf("its fill value, %.40s, is not a number", text)
	}
	return netcdf.Numbers(t, x).Bytes, nil
}

func (a *array) read(start, count []int) ([]byte, error) {
	if a.separator != "." && a.separator != "/" {
		return nil, errors.New("the separator in the names of its chunks is neither a dot nor a slash")
	}
	out := make([]byte, slab.Len(count)*len(a.fill))
	slab.Fill(out, a.fill)
	w := window{out: out, outShape: count, at: make([]int, len(count)), start: start, count: count}
	return out, a.chunks.read(w, func(index []int) ([]byte, error) {
		key := slices.Clone(a.keyPrefix)
		for _, i := range index {
			key = append(key, strconv.Itoa(i))
		}
		name := cmp.Or(strings.Join(key, a.separator), "0")
		return readFile(a.store, path.Join(a.folder, name), codec.Room(a.chunks.size))
	})
}
