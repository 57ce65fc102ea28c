package vecchia

import (
	"context"
	"encoding/gob"
	"errors"
	"slices"
	"sync"

	"github.com/krig/krig/internal/cluster"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

func init() { gob.Register(&shard{}) }

// groupSize is the number of chunks whose sums are added up before they join the total.
// Shards are whole groups, so the total is the same however many there are.
const groupSize = 16

// Groups counts the pieces into which a pass can be split.
func (s *Solver) Groups() int { return (len(s.chunks) + groupSize - 1) / groupSize }

// Spread has a pool's workers make the passes of the solver and its clones. The problem
// must be that of the spec, bound to the sample.
func (s *Solver) Spread(pool cluster.Pool, sample *cov.Sample, spec cov.Spec) {
	if s.shards == nil { // and so did not come with an earlier solver's neighbours
		s.shards = &shards{pool: pool, sample: sample, spec: spec.Detached()}
	}
}

type shards struct {
	pool   cluster.Pool
	sample *cov.Sample
	spec   cov.Spec

	mutex sync.Mutex
	held  []cluster.Held
}

// A shard is a run of chunks, which follow a tour of the space, with just the rows that
// they use.
type shard struct {
	Sample *cov.Sample
	Spec   cov.Spec
	Data   space.Data
	Chunks []packedChunk
}

type packedChunk struct {
	Points  []int32
	Slots   [][]int32
	Weights [][lanes]float64
	Members int
}

// A passOrder is all that a shard needs for a pass.
type passOrder struct {
	At       solver.Setting
	Beta     []float64
	Gradient bool
}

// packedSums are those of a group.
type packedSums struct {
	Rows, LogDet float64
	Gram         [][]float64
	Gradient     []float64
}

// send returns the shards, or none if they are not yet worth sending: a solver that is
// asked for no gradient is seldom asked again.
func (h *shards) send(ctx context.Context, s *Solver, gradient bool) ([]cluster.Held, error) {
	if h == nil {
		return nil, nil
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.held != nil || !gradient {
		return h.held, nil
	}
	held := make([]cluster.Held, min(h.pool.Slots(), s.Groups()))
	edge := func(k int) int { return min(len(s.chunks), k*s.Groups()/len(held)*groupSize) }
	for k := range held {
		var err error
		if held[k], err = cluster.Send(ctx, h.pool, h.cut(s.Data, s.chunks[edge(k):edge(k+1)])); err != nil {
			return nil, err
		}
	}
	h.held = held
	return held, nil
}

func (h *shards) cut(data space.Data, chunks []chunk) *shard {
	out, rows := &shard{Sample: h.sample, Spec: h.spec}, packer{place: make([]int32, data.Len())}
	for _, c := range chunks {
		packed := packedChunk{Members: c.batches[0].members}
		for _, row := range c.points {
			packed.Points = append(packed.Points, rows.local(row))
		}
		for _, b := range c.batches {
			packed.Slots, packed.Weights = append(packed.Slots, b.slots), append(packed.Weights, b.weight)
		}
		out.Chunks = append(out.Chunks, packed)
	}
	out.Data = data.Take(rows.chunk.points)
	return out
}

// groupSums makes a pass, on the shards if there are any.
func (s *Solver) groupSums(ctx context.Context, at solver.Setting, gradient bool) ([]sums, error) {
	held, err := s.shards.send(ctx, s, gradient)
	if err != nil {
		return nil, err
	} else if held == nil {
		return s.localSums(ctx, at, gradient)
	}
	parts := make([][]sums, len(held))
	err = cluster.Map(ctx, s.shards.pool, len(held),
		func(k int) (cluster.Held, passOrder) { return held[k], passOrder{at, s.beta, gradient} },
		func(k int, groups []packedSums) {
			for _, g := range groups {
				parts[k] = append(parts[k], sums{g.Rows, g.LogDet, g.Gram, g.Gradient, false})
			}
		})
	if err == nil && slices.ContainsFunc(parts, func(part []sums) bool { return part == nil }) {
		err = linalg.ErrSingular
	}
	return slices.Concat(parts...), err
}

// Open implements [cluster.Parcel]. A pass that meets a singular covariance gives no sums.
func (h *shard) Open(context.Context) (cluster.Server, error) {
	model, err := h.Sample.Bind(h.Spec)
	if err != nil {
		return nil, err
	}
	whole := new(Solver)
	if whole.Problem, err = solver.NewProblem(model, h.Data); err != nil {
		return nil, err
	}
	for _, packed := range h.Chunks {
		c := chunk{points: packed.Points}
		for i, slots := range packed.Slots {
			c.batches = append(c.batches, batch{slots, packed.Members, packed.Weights[i]})
		}
		whole.chunks = append(whole.chunks, c)
	}
	return cluster.Serve(func(ctx context.Context, in passOrder) (out []packedSums, err error) {
		s := whole.Clone(1).(*Solver)
		s.beta = in.Beta
		groups, err := s.localSums(ctx, in.At, in.Gradient)
		if errors.Is(err, linalg.ErrSingular) {
			return nil, nil
		}
		for _, g := range groups {
			out = append(out, packedSums{g.rows, g.logDet, g.gram, g.gradient})
		}
		return out, err
	}), nil
}

// A Memory is what a solver carries from one evaluation to the next.
type Memory struct {
	Beta []float64
	Last float64
}

// Memory returns the solver's.
func (s *Solver) Memory() Memory { return Memory{s.beta, s.last} }

// Recall makes the solver go on as would the one whose memory it is.
func (s *Solver) Recall(m Memory) { s.beta, s.last = m.Beta, m.Last }
