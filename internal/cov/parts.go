package cov

import "github.com/krig/krig/internal/graph"

// farApart is a distance in the embedding, in lengths, that leaves a row no neighbours in another
// part.
const farApart = 1e3

// separateParts makes the tasks independent of each other, each under the whole kernel.
func (b *binder) separateParts() {
	m, part := b.model, b.here[b.Space.Index(b.Space.Task)]
	same := coincide([]*graph.Node{part}, []*graph.Node{part})
	m.Cov = m.Cov.Mul(same)
	for i, t := range m.Terms {
		m.Terms[i].Node = t.Node.Mul(same)
	}
	m.Embedding = append(m.Embedding, part.Times(farApart))
	m.Expansion, m.StateSpace = nil, nil
}
