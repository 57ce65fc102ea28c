package vecchia

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/neighbors"
)

// A design is all that a solver's chunks depend on, besides its layout.
type design struct {
	Sharing
	terms  int
	latent bool
}

func (s *Solver) design() design {
	d := design{Share(s.Problem, s.Neighbors), s.Len(), s.Latent}
	if s.Singly || s.Latent {
		d.Sharing = Sharing{1, s.Neighbors}
	}
	if s.Terms > 0 && !s.Latent {
		d.terms = min(s.Terms, s.Len())
	}
	return d
}

// arrange orders the rows and finds their neighbours, or takes what it can from an earlier solver.
func (s *Solver) arrange(ctx context.Context, params []float64, earlier *Solver) (err error) {
	d := s.design()
	if earlier != nil && earlier.Model == s.Model && slices.Equal(earlier.embedding.params, params) {
		s.embedding = earlier.embedding
	} else {
		s.embedding = newEmbedding(s.Problem, slices.Clone(params), s.Threads)
	}
	if earlier == nil || !earlier.suits(s.embedding, d.mostStretch(s.Len())) {
		s.layout, err = newLayout(ctx, s.Threads, s.embedding.shaken(s.Data))
		if err != nil {
			return err
		}
	} else {
		s.embedding, s.layout = earlier.embedding, earlier.layout
		if earlier.design() == d {
			s.chunks, s.pattern = earlier.chunks, earlier.pattern
			if earlier.Problem == s.Problem {
				s.shards = earlier.shards
			}
			return nil
		}
	}
	if s.Latent {
		s.pattern, s.chunks, err = newPattern(ctx, s.Threads, s.layout, min(s.Neighbors, MaxLatentNeighbors, s.Len()))
		return err
	}
	if s.Known == nil {
		s.chunks, _, err = s.layout.plan(ctx, s.Threads, d.Sharing, picker{weigh: thinned(s.Len(), d.terms)})
	}
	return err
}

// mostStretch is how much more an embedding may stretch some distances than others, and yet keep a
// layout of so many rows. That changes only the farthest few of a point's neighbours, which matter
// least. A small share of the terms is too rough to tell, and costs far less than a new layout.
func (d design) mostStretch(rows int) float64 {
	if 20*d.terms < rows {
		return 1.5
	}
	return 1.15
}

// suits reports whether the solver's layout would serve another embedding. It compares the
// distances from some rows, of every spacing, to their nearest earlier ones.
func (s *Solver) suits(e *embedding, mostStretch float64) bool {
	if e == s.embedding {
		return true
	}
	const samples, each = 100, 4
	var search neighbors.Search
	var rows []int32 // in pairs
	for i := range samples {
		rank := int(math.Pow(float64(s.Len()), uniform(i))) % s.Len()
		for _, near := range s.layout.index.Nearest(&search, s.layout.ranked.At(rank), rank, each) {
			rows = append(rows, s.layout.Order[rank], s.layout.Order[near])
		}
	}
	if rows == nil {
		return false
	}
	pairs := s.Data.Take(rows)
	before, after := s.embedding.place(pairs), e.place(pairs)
	least, most := math.Inf(1), 0.0
	for i := 0; i < len(rows); i += 2 {
		was, is := neighbors.SquaredDistance(before.At(i), before.At(i+1)), neighbors.SquaredDistance(after.At(i), after.At(i+1))
		if was > 0 || is > 0 {
			least, most = min(least, is/was), max(most, is/was)
		}
	}
	return most < mostStretch*mostStretch*least
}
