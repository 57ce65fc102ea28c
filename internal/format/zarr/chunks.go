package zarr

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/codec"
	"github.com/krig/krig/internal/format/netcdf"
	"github.com/krig/krig/internal/format/slab"
)

const (
	// maxChunkBytes is what Blosc can hold, and far more than anyone chooses. A shard may be larger.
	maxChunkBytes = 1 << 31
	// maxShardDepth allows shards inside shards.
	maxShardDepth = 2
	// entrySize is that of an offset and a length in a shard's index.
	entrySize = 16
)

// A chunking is how an array, or a shard of it, is cut up and encoded.
type chunking struct {
	shape     []int
	size      int // the bytes in a chunk, before compression
	valueType netcdf.Type
	order     []int // the dimensions as they are stored, or nil if in their own order
	bigEndian bool
	decoders  []decoder // in the order of encoding
	shards    *sharding
}

// A decoder undoes one step, on a chunk that has about size bytes once all are undone.
type decoder func(b []byte, size int) ([]byte, error)

var decoders = map[string]decoder{
	"blosc": codec.Blosc, "zstd": codec.Zstd, "gzip": codec.Gzip, "zlib": codec.Zlib, "lz4": codec.LZ4, "bz2": codec.Bzip2,
	"crc32c": checkCRC,
}

// A sharding says that each chunk holds smaller ones, with an index of them.
type sharding struct {
	inner, index *chunking
	indexBytes   int
	indexFirst   bool
}

func newChunking(shape []int, codecs []extension, t netcdf.Type, depth int) (*chunking, error) {
	if slices.ContainsFunc(shape, func(n int) bool { return n < 1 }) {
		return nil, fmt.Errorf("its chunks cannot have the shape %v", shape)
	}
	c := &chunking{shape: shape, valueType: t, size: min(slab.Len(append(slices.Clone(shape), t.Size())), math.MaxInt/4)}
	for _, e := range codecs {
		if err := c.add(e, depth); err != nil {
			return nil, err
		}
	}
	if c.shards == nil && c.size > maxChunkBytes {
		return nil, fmt.Errorf("its chunks of %v values are beyond the limit of 2 GB", shape)
	}
	if c.shards != nil && c.order != nil {
		return nil, unsupported("a transposed shard")
	}
	return c, nil
}

func (c *chunking) add(e extension, depth int) (err error) {
	name, s := strings.TrimPrefix(e.Name, "numcodecs."), e.Settings
	switch {
	case name == "bytes":
		c.bigEndian = s.Endian == "big"
	case name == "bitround": // which only loses digits
	case name == "transpose" && c.order == nil:
		c.order, err = readOrder(s.Order, len(c.shape))
	case name == "sharding_indexed" && c.shards == nil && depth < maxShardDepth:
		err = c.shard(s, depth)
	case name == "shuffle":
		c.decoders = append(c.decoders, func(b []byte, _ int) ([]byte, error) { return codec.Unshuffle(b, s.ElementSize), nil })
	case decoders[name] != nil:
		c.decoders = append(c.decoders, decoders[name])
	default:
		err = unsupported("the codec " + e.Name)
	}
	return err
}

// readOrder reads a permutation, or "F" for the reverse order.
func readOrder(value any, rank int) ([]int, error) {
	list, _ := value.([]any)
	order, seen := make([]int, rank), map[int]bool{}
	for i := range order {
		order[i] = rank - 1 - i
		if len(list) == rank {
			x, _ := list[i].(float64)
			order[i] = int(x)
		}
		if order[i] < 0 || order[i] >= rank || seen[order[i]] || len(list) != rank && value != "F" {
			return nil, fmt.Errorf("%.40v is no order of its %d dimensions", value, rank)
		}
		seen[order[i]] = true
	}
	return order, nil
}

func (c *chunking) shard(s settings, depth int) error {
	inner, err := newChunking(s.ChunkShape, s.Codecs, c.valueType, depth+1)
	if err != nil {
		return err
	}
	var grid []int
	for d, n := range c.shape {
		if len(inner.shape) != len(c.shape) || n%inner.shape[d] != 0 {
			return fmt.Errorf("chunks of %v do not fill a shard of %v", inner.shape, c.shape)
		}
		grid = append(grid, n/inner.shape[d])
	}
	index, err := newChunking(append(grid, 2), s.IndexCodecs, netcdf.Uint64, maxShardDepth)
	if err != nil {
		return err
	}
	// The index has a fixed size, so its only codecs are checksums.
	c.shards = &sharding{inner, index, index.size + crc32.Size*len(index.decoders), s.IndexLocation == "start"}
	c.size += 8 * index.size // with room for each chunk's own header
	return nil
}

// A window is a slice of chunked values, and where it goes in a result.
type window struct {
	out          []byte
	outShape, at []int
	start, count []int
}

// read copies a window from the chunks that it touches. Load gives nil for one that is absent.
func (c *chunking) read(w window, load func(index []int) ([]byte, error)) error {
	rank := len(c.shape)
	first, touched := make([]int, rank), make([]int, rank)
	for d, n := range c.shape {
		first[d] = w.start[d] / n
		touched[d] = (w.start[d]+w.count[d]-1)/n - first[d] + 1
	}
	index := make([]int, rank)
	part := window{w.out, w.outShape, make([]int, rank), make([]int, rank), make([]int, rank)}
	for step := range slab.Indices(touched) {
		for d, n := range c.shape {
			index[d] = first[d] + step[d]
			from, to := max(w.start[d], index[d]*n), min(w.start[d]+w.count[d], (index[d]+1)*n)
			part.at[d], part.start[d], part.count[d] = w.at[d]+from-w.start[d], from-index[d]*n, to-from
		}
		b, err := load(index)
		if err == nil && b != nil {
			err = c.readChunk(part, b)
		}
		if err != nil {
			return fmt.Errorf("chunk %v: %w", index, err)
		}
	}
	return nil
}

func (c *chunking) readChunk(w window, b []byte) (err error) {
	if c.shards != nil {
		return c.readShard(w, b)
	}
	b, err = c.values(b)
	if err != nil {
		return err
	}
	slab.Copy(w.out, b, c.valueType.Size(), slab.Runs(w.count, slab.In(c.shape, w.start), slab.In(w.outShape, w.at)))
	return nil
}

func (c *chunking) readShard(w window, b []byte) error {
	b, err := c.unpack(b)
	if err != nil {
		return err
	}
	s := c.shards
	if len(b) < s.indexBytes {
		return errors.New("it is too short for its index")
	}
	stored := b[len(b)-s.indexBytes:]
	if s.indexFirst {
		stored = b[:s.indexBytes]
	}
	entries, err := s.index.values(stored)
	if err != nil {
		return fmt.Errorf("its index: %w", err)
	}
	return s.inner.read(w, func(index []int) ([]byte, error) {
		entry := entries[slab.In(s.index.shape[:len(index)], nil).Offset(index)*entrySize:]
		offset, length := binary.BigEndian.Uint64(entry), binary.BigEndian.Uint64(entry[8:])
		switch {
		case offset == math.MaxUint64 && length == math.MaxUint64:
			return nil, nil
		case offset > uint64(len(b)) || length > uint64(len(b))-offset:
			return nil, errors.New("it lies outside its shard")
		}
		return b[offset:][:length], nil
	})
}

func (c *chunking) unpack(b []byte) (_ []byte, err error) {
	for _, decode := range slices.Backward(c.decoders) {
		b, err = decode(b, c.size)
		if err != nil {
			return nil, fmt.Errorf("it is damaged or cut short: %w", err)
		}
	}
	return b, nil
}

// values decodes a chunk. They are big-endian, and the last dimension varies fastest.
func (c *chunking) values(b []byte) ([]byte, error) {
	b, err := c.unpack(b)
	if err != nil {
		return nil, err
	}
	if len(b) != c.size {
		return nil, fmt.Errorf("it is damaged or cut short: it has %d bytes, not %d", len(b), c.size)
	}
	b = c.untranspose(b)
	if !c.bigEndian {
		for value := range slices.Chunk(b, c.valueType.Size()) {
			slices.Reverse(value)
		}
	}
	return b, nil
}

// untranspose always makes a copy, as chunks of a shard may share their bytes.
func (c *chunking) untranspose(b []byte) []byte {
	if c.order == nil {
		return slices.Clone(b)
	}
	size := c.valueType.Size()
	strides, n := make([]int, len(c.shape)), size
	for _, d := range slices.Backward(c.order) {
		strides[d], n = n, n*c.shape[d]
	}
	out := make([]byte, 0, len(b))
	for index := range slab.Indices(c.shape) {
		at := 0
		for d, i := range index {
			at += i * strides[d]
		}
		out = append(out, b[at:at+size]...)
	}
	return out
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checkCRC(b []byte, _ int) ([]byte, error) {
	n := len(b) - crc32.Size
	if n < 0 || crc32.Checksum(b[:n], castagnoli) != binary.LittleEndian.Uint32(b[n:]) {
		return nil, errors.New("it fails its CRC-32C checksum")
	}
	return b[:n], nil
}
