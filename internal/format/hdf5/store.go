package hdf5

import (
	"bytes"
	"slices"

	"github.com/klauspost/compress/zlib"

	"github.com/krig/krig/internal/format/slab"
)

const (
	// chunkBytes fits the library's default cache of chunks.
	chunkBytes = 1 << 20
	// smallBytes is about the size of an index of chunks, so a smaller array gains nothing from them.
	smallBytes = 4096
	// chunksPerRead keeps a large compressed chunk of the source from being unpacked many times.
	chunksPerRead = 32
	// deflateLevel is where files stop shrinking much, and writing is still quick.
	deflateLevel = 5
	// nodeEntries is the room in a node of the index, in a file that does not state another.
	nodeEntries = 64
)

// A storage holds a dataset's values as they go into the file.
type storage struct {
	valueSize  int
	bytes      int           // before any compression
	chunkShape []int         // nil if the values are contiguous
	chunks     []storedChunk // contiguous values make one
}

type storedChunk struct {
	start []int
	data  []byte
}

// planStorage makes chunks of whole rows, so that they follow each other as the values do.
func planStorage(d NewDataset) storage {
	s := storage{valueSize: d.Type.Size, bytes: slab.Len(append(slices.Clone(d.Shape), d.Type.Size))}
	if !slices.Contains(d.Unlimited, true) && (s.bytes <= smallBytes || d.Read == nil) {
		return s
	}
	shape := slices.Clone(d.Shape)
	for i := range shape {
		shape[i] = max(shape[i], 1)
	}
	for _, count := range slab.Pieces(make([]int, len(shape)), shape, chunkBytes/s.valueSize) {
		s.chunkShape = count
		break
	}
	return s
}

func (s *storage) load(d NewDataset) error {
	origin := make([]int, len(d.Shape))
	if d.Read == nil || s.bytes == 0 {
		return nil
	}
	if s.chunkShape == nil {
		values, err := d.Read(origin, d.Shape)
		s.chunks = []storedChunk{{origin, d.Type.littleEndian(values)}}
		return err
	}
	z, err := zlib.NewWriterLevel(nil, deflateLevel)
	if err != nil {
		return err
	}
	perChunk := slab.Len(s.chunkShape)
	for start, count := range slab.Pieces(origin, d.Shape, chunksPerRead*perChunk) {
		values, err := d.Read(start, count)
		if err != nil {
			return err
		}
		for start, count := range slab.Pieces(start, count, perChunk) {
			n := slab.Len(count) * s.valueSize
			s.chunks = append(s.chunks, storedChunk{start, s.pack(z, values[:n])})
			values = values[n:]
		}
	}
	return nil
}

// pack pads big-endian values to a whole chunk, shuffles them as little-endian ones, and deflates them.
func (s *storage) pack(z *zlib.Writer, values []byte) []byte {
	var out bytes.Buffer
	z.Reset(&out)
	plane := make([]byte, slab.Len(s.chunkShape))
	for k := s.valueSize - 1; k >= 0; k-- {
		for i := range len(values) / s.valueSize {
			plane[i] = values[i*s.valueSize+k]
		}
		// A buffer takes everything. Ending the block gives each plane a code of its own.
		_, _ = z.Write(plane)
		_ = z.Flush()
	}
	_ = z.Close()
	return bytes.Clone(out.Bytes())
}

func (s storage) size() int {
	index, _ := s.index(0)
	size := len(index)
	for _, c := range s.chunks {
		size += len(c.data)
	}
	return size
}

func (s storage) fillMessage(d NewDataset) []byte {
	const version, late, incremental, writeIfSet, defined = 3, 2, 3, 2 << 2, 0x20
	flags := byte(late | writeIfSet)
	if s.chunkShape != nil {
		flags = incremental | writeIfSet
	}
	if d.Fill == nil {
		return []byte{version, flags}
	}
	b := le.AppendUint32([]byte{version, flags | defined}, uint32(len(d.Fill)))
	return append(b, d.Type.littleEndian(d.Fill)...)
}

func (s storage) filtersMessage() []byte {
	const version, optional = 2, 1
	b := []byte{version, 2}
	for _, f := range [][2]int{{shuffleFilter, s.valueSize}, {deflateFilter, deflateLevel}} {
		b = append(b, byte(f[0]), 0, optional, 0, 1, 0) // with one setting
		b = le.AppendUint32(b, uint32(f[1]))
	}
	return b
}

func (s storage) layoutMessage(address int) []byte {
	const version = 3
	_, root := s.index(address)
	if s.chunkShape == nil {
		return appendLongs([]byte{version, contiguousLayout}, root, s.bytes)
	}
	b := appendLongs([]byte{version, chunkedLayout, byte(len(s.chunkShape) + 1)}, root)
	for _, length := range s.chunkShape {
		b = le.AppendUint32(b, uint32(length))
	}
	return le.AppendUint32(b, uint32(s.valueSize))
}

// An indexEntry leads to a chunk, or to the node whose first chunk has that key.
type indexEntry struct {
	key     []byte
	address int
}

func encodeKey(size int, start []int, within int) []byte {
	return appendLongs(appendLongs(appendLongs(nil, size), start...), within) // no filter is skipped
}

// index returns the version 1 B-tree that lies at an address, with the chunks after it, and
// the address of its root. Contiguous values need no tree, and are their own root.
func (s storage) index(address int) (tree []byte, root int) {
	if len(s.chunks) == 0 {
		return nil, undefined
	}
	if s.chunkShape == nil {
		return nil, address
	}
	beyond := slices.Clone(s.chunks[len(s.chunks)-1].start)
	for d := range beyond {
		beyond[d] += s.chunkShape[d]
	}
	lastKey := encodeKey(0, beyond, s.valueSize)
	nodeSize := 24 + nodeEntries*(len(lastKey)+8) + len(lastKey)
	at := address + countNodes(len(s.chunks))*nodeSize
	var entries []indexEntry
	for _, c := range s.chunks {
		entries = append(entries, indexEntry{encodeKey(len(c.data), c.start, 0), at})
		at += len(c.data)
	}
	for level := 0; level == 0 || len(entries) > 1; level++ {
		var parents []indexEntry
		for first := 0; first < len(entries); first += nodeEntries {
			here, end := address+len(tree), min(first+nodeEntries, len(entries))
			left, right, rightKey := undefined, undefined, lastKey
			if first > 0 {
				left = here - nodeSize
			}
			if end < len(entries) {
				right, rightKey = here+nodeSize, entries[end].key
			}
			node := appendLongs(append([]byte("TREE\x01"), byte(level), byte(end-first), 0), left, right)
			for _, e := range entries[first:end] {
				node = appendLongs(append(node, e.key...), e.address)
			}
			node = append(node, rightKey...)
			tree = append(append(tree, node...), make([]byte, nodeSize-len(node))...)
			parents = append(parents, indexEntry{entries[first].key, here})
		}
		entries = parents
	}
	return tree, entries[0].address
}

func countNodes(entries int) int {
	nodes := (entries + nodeEntries - 1) / nodeEntries
	if nodes == 1 {
		return 1
	}
	return nodes + countNodes(nodes)
}
