package hdf5

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"
)

// The kinds of link. Higher numbers lead out of the file.
const (
	hardLink = iota
	softLink
)

type link struct {
	name                 string
	kind, order, address int
}

// walk adds a group to the file, and then those inside it.
func (r *reader) walk(path string, address int, seen map[int]bool) {
	const deepest = 256
	if seen[address] {
		return
	}
	seen[address] = true
	o := r.object(address)
	place := &cursor{r: r, what: "group", origin: address}
	place.require(o.isGroup(), "has no list of members")
	place.require(strings.Count(path, "/") < deepest, "is nested absurdly deep")
	g := &Group{Path: path, Attrs: r.attrs(o)}
	r.Groups = append(r.Groups, g)
	for _, l := range r.links(o) {
		place.spend(len(path) + len(l.name))
		if l.kind == softLink {
			continue
		}
		if l.kind != hardLink {
			g.Datasets = append(g.Datasets, &Dataset{Name: l.name, ID: undefined, Err: errors.New("links to other files are not supported; read the other file, or gather both with `h5repack --merge`")})
			continue
		}
		member := r.object(l.address)
		place.spend(len(member))
		switch {
		case member.isGroup():
			r.walk(path+l.name+"/", l.address, seen)
		case member.find(layoutMessage) != nil:
			g.Datasets = append(g.Datasets, r.readDataset(l.name, l.address, member))
		default:
			place.require(member.find(datatypeMessage) != nil && member.find(dataspaceMessage) == nil, "has a member that is no group, dataset or type")
		}
	}
}

func (o object) isGroup() bool {
	return o.find(symbolTableMessage) != nil || o.find(linkInfoMessage) != nil
}

func (r *reader) links(o object) (links []link) {
	if c := o.find(symbolTableMessage); c != nil {
		return r.symbolTable(c.address(), c.address())
	}
	for _, m := range o {
		if m.kind == linkMessage {
			links = append(links, m.open().link())
		}
	}
	if heap, index := o.find(linkInfoMessage).denseStorage(8); heap != nil {
		r.btree2(index, func(record *cursor) {
			record.skip(4) // the hash of the name
			links = append(links, heap.get(record.part("heap ID", record.left())).link())
		})
	}
	slices.SortFunc(links, func(a, b link) int { return cmp.Or(cmp.Compare(a.order, b.order), cmp.Compare(a.name, b.name)) })
	return links
}

// denseStorage reads a link info or attribute info message. It returns the heap, or nil
// if there is none, and the address of the index to it.
func (c *cursor) denseStorage(orderSize int) (*fractalHeap, int) {
	c.version(0, 0)
	if ordered := c.byte()&1 != 0; ordered {
		c.skip(orderSize)
	}
	heap, index := c.address(), c.address()
	if heap == undefined {
		return nil, undefined
	}
	return c.r.fractalHeap(heap), index
}

func (c *cursor) link() (l link) {
	const hasOrder, hasKind, hasCharset = 0x04, 0x08, 0x10
	c.version(1, 1)
	flags := c.byte()
	if flags&hasKind != 0 {
		l.kind = c.byte()
	}
	if flags&hasOrder != 0 {
		l.order = c.int(8)
	}
	if flags&hasCharset != 0 {
		c.skip(1)
	}
	l.name = c.text(c.int(1 << (flags & 3)))
	if l.kind == hardLink {
		l.address = c.address()
	}
	return l
}

// symbolTable reads the links of a group in the original format.
func (r *reader) symbolTable(tree, heap int) (links []link) {
	const softEntry = 2
	names := r.localHeap(heap)
	r.btree1(tree, r.lengthSize, func(_ *cursor, address int) {
		c := r.block("symbol table", address, 8)
		c.signature("SNOD")
		c.skip(2)
		c = r.block(c.what, address+8, c.int(2)*(r.lengthSize+r.offsetSize+24))
		for c.left() > 0 {
			at := c.length()
			c.require(at < len(names), "has a name outside its heap")
			name, _, _ := bytes.Cut(names[at:], []byte{0})
			c.spend(len(name))
			l := link{name: string(name), address: c.address()}
			if c.int(4) == softEntry {
				l.kind = softLink
			}
			c.skip(20)
			links = append(links, l)
		}
	})
	return links
}
