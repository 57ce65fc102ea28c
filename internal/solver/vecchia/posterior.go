package vecchia

import (
	"context"
	"slices"
	"sync"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// A Posterior conditions a point on the data near it, on a few more at each coarser
// spacing, and on the anchors near it; see [anchorSet]. Its variance counts the data alone,
// so that it errs on the wide side. No answer depends on which other points are asked for.
type Posterior struct {
	conditioned

	mutex     sync.Mutex // guards the rest, which is made when first needed
	nearest   int
	anchorSet *anchorSet
}

// conditioned is the part of a posterior that never changes.
type conditioned struct {
	*solver.Problem
	Options
	embedding *embedding
	layout    *layout
	at        solver.Setting
	value     solver.Value
	data      known

	factor  *factor        // nil unless the solver is latent
	leftOut solver.Moments // likewise
}

// known holds points to condition on.
type known struct {
	columns [][]float64
	values  [][]float64 // the basis functions, and then the residual about the trend
}

// Value implements [solver.Posterior].
func (p *Posterior) Value() solver.Value { return p.value }

// Predict implements [solver.Posterior].
func (p *Posterior) Predict(ctx context.Context, points *solver.Points, components bool) ([]solver.Moments, error) {
	if err := p.prepare(ctx, true); err != nil {
		return nil, err
	}
	return p.answer(ctx, query{points: points, parts: p.Parts(components), nearest: p.nearest, anchorSet: p.anchorSet})
}

// Focus returns a posterior whose anchors suit some points, in place of the data's box.
func (p *Posterior) Focus(ctx context.Context, points space.Data) (solver.Posterior, error) {
	err := p.prepare(ctx, false)
	q := &Posterior{conditioned: p.conditioned, nearest: p.nearest}
	if err == nil {
		q.anchorSet, err = p.anchorsOfPoints(ctx, points)
	}
	return q, err
}

// LeaveOneOut implements [solver.Posterior]. The trend stays as it is.
func (p *Posterior) LeaveOneOut(ctx context.Context) (solver.Moments, error) {
	if p.Latent {
		return solver.Moments{Mean: slices.Clone(p.leftOut.Mean), Variance: slices.Clone(p.leftOut.Variance)}, nil
	}
	if err := p.prepare(ctx, false); err != nil {
		return solver.Moments{}, err
	}
	all, err := p.answer(ctx, query{points: p.Points, parts: p.Parts(false), nearest: p.nearest, without: graph.Range(nil, 0, p.Len())})
	if err != nil {
		return solver.Moments{}, err
	}
	noise, _ := p.Own(p.at.Params, p.Points)
	for i, v := range noise {
		all[0].Variance[i] += v
	}
	return all[0], nil
}

func (p *Posterior) prepare(ctx context.Context, withAnchors bool) (err error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.nearest == 0 {
		if p.nearest, err = p.chooseNearest(ctx); err != nil {
			return err
		}
	}
	if withAnchors && p.anchorSet == nil {
		p.anchorSet, err = p.anchorsOfData(ctx)
	}
	return err
}

// chooseNearest doubles the neighbours for as long as that takes a fair share off the
// variance at some rows left out. High noise and many inputs both call for more.
func (p *Posterior) chooseNearest(ctx context.Context) (int, error) {
	q := query{parts: p.Parts(false), nearest: p.Neighbors}
	for i := range min(p.Len(), 128) {
		q.without = append(q.without, int32(uniform(i)*float64(p.Len())))
	}
	q.points = p.Prepare(p.Data.Take(q.without))
	var before []float64
	for ; q.nearest < p.Len()-1 && q.nearest <= 8*DefaultNeighbors; q.nearest *= 2 {
		all, err := p.answer(ctx, q)
		if err != nil {
			return 0, err
		}
		gain := 0.0
		for i, v := range before {
			gain += (v - all[0].Variance[i]) / (v + 1e-300) / float64(len(before))
		}
		if before != nil && gain < 0.02 || 2*q.nearest > 8*DefaultNeighbors {
			return q.nearest, nil
		}
		before = all[0].Variance
	}
	return q.nearest + 1, nil
}
