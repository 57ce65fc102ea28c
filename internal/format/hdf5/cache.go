package hdf5

import "sync"

const (
	cacheSize     = 64 << 20 // bytes, though one chunk is kept however large
	entryOverhead = 128
)

type chunkKey struct {
	owner   *chunks
	address int
}

// A chunkCache keeps the chunks unpacked most recently, which the next slice often needs.
type chunkCache struct {
	mu     sync.Mutex
	chunks map[chunkKey][]byte
	queue  []chunkKey // oldest first
	size   int
}

func (c *chunkCache) get(key chunkKey) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.chunks[key]
}

func (c *chunkCache) put(key chunkKey, b []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.chunks == nil {
		c.chunks = map[chunkKey][]byte{}
	}
	if c.chunks[key] != nil {
		return
	}
	c.chunks[key], c.queue, c.size = b, append(c.queue, key), c.size+cap(b)+entryOverhead
	for ; c.size > cacheSize && len(c.queue) > 1; c.queue = c.queue[1:] {
		c.size -= cap(c.chunks[c.queue[0]]) + entryOverhead
		delete(c.chunks, c.queue[0])
	}
}
