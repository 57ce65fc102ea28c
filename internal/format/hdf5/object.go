package hdf5

// The kinds of message in an object header.
const (
	dataspaceMessage     = 0x01
	linkInfoMessage      = 0x02
	datatypeMessage      = 0x03
	oldFillMessage       = 0x04
	fillMessage          = 0x05
	linkMessage          = 0x06
	externalFilesMessage = 0x07
	layoutMessage        = 0x08
	filtersMessage       = 0x0b
	attrMessage          = 0x0c
	sharedTableMessage   = 0x0f
	continuationMessage  = 0x10
	symbolTableMessage   = 0x11
	attrInfoMessage      = 0x15
)

// sharedFlag marks a message that only says where the real one is.
const sharedFlag = 2

type message struct {
	kind, flags int
	order       int // of creation, if that is recorded
	body        *cursor
}

// An object is the messages that describe a group, a dataset or a named type.
type object []message

// find returns the first message of a kind, or nil.
func (o object) find(kind int) *cursor {
	for _, m := range o {
		if m.kind == kind {
			return m.open()
		}
	}
	return nil
}

func (m message) open() *cursor {
	if m.flags&sharedFlag != 0 {
		return m.body.again().shared(m.kind)
	}
	return m.body.again()
}

// A headerFormat is how an object header lays out its messages.
type headerFormat struct{ old, ordered bool }

// object reads a header and its continuations.
func (r *reader) object(address int) object {
	if o, ok := r.objects[address]; ok {
		return o
	}
	first, format := r.firstBlock(address)
	o, seen := format.messages(first), map[int]bool{}
	for i := 0; i < len(o); i++ {
		if o[i].kind != continuationMessage {
			continue
		}
		c := r.block("object header", o[i].body.address(), o[i].body.length())
		c.once(seen)
		if !format.old {
			c.signature("OCHK")
			c.trailingChecksum()
		}
		o = append(o, format.messages(c)...)
	}
	r.objects[address] = o
	return o
}

func (r *reader) firstBlock(address int) (*cursor, headerFormat) {
	const ordered, hasLimits, hasTimes = 0x04, 0x10, 0x20
	c := r.peek("object header", address, 40)
	if c.byte() == 1 {
		c.skip(7)
		return r.block(c.what, address+16, c.int(4)), headerFormat{old: true}
	}
	c.at = 0
	c.signature("OHDR")
	c.version(2, 2)
	flags := c.byte()
	if flags&hasTimes != 0 {
		c.skip(16)
	}
	if flags&hasLimits != 0 {
		c.skip(4)
	}
	size := c.int(1 << (flags & 3))
	whole := r.block(c.what, address, c.at+size+4)
	whole.skip(c.at)
	whole.trailingChecksum()
	return whole, headerFormat{ordered: flags&ordered != 0}
}

func (h headerFormat) messages(c *cursor) (messages []message) {
	kindSize, orderSize, reserved := 1, 0, 0
	if h.old {
		kindSize, reserved = 2, 3
	} else if h.ordered {
		orderSize = 2
	}
	for c.left() >= kindSize+3+orderSize+reserved {
		kind, size, flags, order := c.int(kindSize), c.int(2), c.byte(), c.int(orderSize)
		c.skip(reserved)
		if body := c.part("header message", size); kind != 0 {
			messages = append(messages, message{kind, flags, order, body})
		}
	}
	return messages
}

// shared follows a reference to a message in another header, or in a heap of messages.
func (c *cursor) shared(kind int) *cursor {
	const inHeap = 1
	version, where := c.version(1, 3), c.byte()
	if version == 1 {
		c.skip(6 + c.r.lengthSize)
	}
	if version == 3 && where == inHeap {
		return c.sharedInHeap(kind)
	}
	var found *cursor
	for _, m := range c.r.object(c.address()) {
		if c.spend(1); m.kind == kind && m.flags&sharedFlag == 0 {
			found = m.body
		}
	}
	c.require(found != nil, "refers to a message that is not there")
	return found.again()
}

// A sharedTable is a heap of messages that many objects have in common.
type sharedTable struct {
	kinds int // a bit for each
	heap  *fractalHeap
}

// sharedInHeap reads a heap ID, and returns the message of that kind which it stands for.
func (c *cursor) sharedInHeap(kind int) *cursor {
	if kind == oldFillMessage {
		kind = fillMessage
	}
	var heap *fractalHeap
	for _, table := range c.r.sharedTables {
		if table.kinds>>kind&1 != 0 {
			heap = table.heap
		}
	}
	c.require(heap != nil, "refers to a shared message that is not there")
	return heap.get(c.part("heap ID", 8))
}

// readSharedTable finds the heaps of shared messages, from the superblock's extension.
func (r *reader) readSharedTable(extension int) {
	m := r.object(extension).find(sharedTableMessage)
	if m == nil {
		return
	}
	m.version(0, 0)
	address, n := m.address(), m.byte()
	c := r.block("table of shared messages", address, 8+n*(14+2*r.offsetSize))
	c.signature("SMTB")
	c.trailingChecksum()
	for range n {
		c.skip(2)
		kinds := c.int(2)
		c.skip(10 + r.offsetSize)
		if heap := c.address(); heap != undefined {
			r.sharedTables = append(r.sharedTables, sharedTable{kinds, r.fractalHeap(heap)})
		}
	}
}
