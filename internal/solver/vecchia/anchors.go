package vecchia

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/neighbors"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/survey"
)

// An anchorSet is two sets of places that help to predict in a few dimensions.
//
// Anchors are unmeasured points in the gaps. Inside a wide gap the nearest rows all lie on
// one side and screen off little. So the anchors and the data go into one maximin ordering,
// and the sparse precision of that gives each anchor's mean given all the data.
//
// Centres are a few times as far apart as the data. The points around one share its
// neighbours, and so one factorisation.
type anchorSet struct {
	pool             known // the data, and then the anchors
	anchors, centres places
}

// places may be none.
type places struct {
	neighbors.Points
	count int
	index *neighbors.Index
}

func (p *Posterior) newPlaces(ctx context.Context, points neighbors.Points) (places, error) {
	index, err := neighbors.NewIndex(ctx, p.Threads, points)
	return places{points, points.Len(), index}, err
}

func (p places) nearest(s *neighbors.Search, q []float64, count int) []int32 {
	if p.count == 0 {
		return nil
	}
	return p.index.Nearest(s, q, p.count, count)
}

const (
	anchorsPerSet   = 16
	pointsPerCentre = 8
	maxAnchorDim    = 4
)

// anchorsOfData depends on the data alone. Its anchors are an even spread of the places
// in the data's box that are well clear of them.
func (p *Posterior) anchorsOfData(ctx context.Context) (*anchorSet, error) {
	sites := p.candidates(min(max(p.Len(), 2000), 200_000))
	if p.nearest >= p.Len() || sites == nil {
		return &anchorSet{pool: p.data}, nil
	}
	points, coarse := p.embedding.place(sites), p.Len()/pointsPerCentre+1
	clearance, err := p.clearance(ctx, points)
	if err != nil {
		return nil, err
	}
	ordering, err := neighbors.Extend(ctx, p.Threads, points, clearance, p.layout.Spacing[min(coarse, p.Len()-1)]+1e-10*p.embedding.size*p.embedding.size, p.Len()/2)
	if err != nil {
		return nil, err
	}
	centres := points.Take(ordering.Order)
	_, rowsEach := p.partyScale(p.nearest)
	centres.Data = append(centres.Data, p.layout.ranked.Data[:(p.Len()/rowsEach+1)*centres.Dim]...)
	return p.newAnchorSet(ctx, sites.Take(ordering.Order), centres)
}

// anchorsOfPoints has centres that are an even spread of the points, and anchors at those
// that are twice as far from the data as the closest data are from one another.
func (p *Posterior) anchorsOfPoints(ctx context.Context, sites space.Data) (*anchorSet, error) {
	if p.nearest >= p.Len() || p.candidates(1) == nil || sites.Len() == 0 {
		return &anchorSet{pool: p.data}, nil
	}
	points := p.embedding.shaken(sites)
	ordering, err := neighbors.Extend(ctx, p.Threads, points, slices.Repeat([]float64{math.MaxFloat64}, sites.Len()), 1e-10*p.embedding.size*p.embedding.size, sites.Len()/pointsPerCentre+1)
	if err != nil {
		return nil, err
	}
	centres := points.Take(ordering.Order)
	clearance, err := p.clearance(ctx, centres)
	if err != nil {
		return nil, err
	}
	var apart []int32
	for i, row := range ordering.Order {
		if clearance[i] > 4.4*p.layout.Spacing[p.Len()*3/4] {
			apart = append(apart, row)
		}
	}
	return p.newAnchorSet(ctx, sites.Take(apart), centres)
}

// clearance returns the squared distance from each point to the data.
func (p *Posterior) clearance(ctx context.Context, points neighbors.Points) ([]float64, error) {
	clearance := make([]float64, points.Len())
	return clearance, p.Threads.Blocks(ctx, points.Len(), 1024, func(_, from, to int) {
		var s neighbors.Search
		for i := from; i < to; i++ {
			p.layout.index.Nearest(&s, points.At(i), p.Len(), 1)
			clearance[i] = s.Reach
		}
	})
}

func (p *Posterior) newAnchorSet(ctx context.Context, anchors space.Data, centres neighbors.Points) (s *anchorSet, err error) {
	s = &anchorSet{pool: p.data}
	if s.centres, err = p.newPlaces(ctx, centres); err != nil || anchors.Len() == 0 {
		return s, err
	}
	anchors[p.Space.Noise()] = slices.Repeat([]float64{survey.Median(p.Data.Sample(4096)[p.Space.Noise()])}, anchors.Len())
	columns := space.Data(p.data.columns).Join(p.Prepare(anchors).Columns())
	precision, err := p.jointPrecision(ctx, p.Data.Join(anchors), columns)
	if err != nil || precision == nil { // the model may not be defined in the gaps
		return s, err
	}
	if s.anchors, err = p.newPlaces(ctx, p.embedding.place(anchors)); err != nil {
		return nil, err
	}
	s.pool = known{columns, make([][]float64, len(p.data.values))}
	return s, p.Threads.For(ctx, len(s.pool.values), func(_, j int) {
		s.pool.values[j] = precision.impute(ctx, j)
	})
}

// candidates returns a low-discrepancy sequence in the box of the inputs, or nil if
// they are too many for that to fill it. An input with few values keeps to those.
func (p *Posterior) candidates(count int) space.Data {
	sample, sites := p.Data.Sample(4096), p.Space.NewData(count)
	steps := []float64{math.Phi, math.Sqrt2, math.Sqrt(3), math.Sqrt(7), math.Sqrt(11)}
	for j, in := range p.Space.Inputs {
		axis := survey.Measure(sample[j], 1)
		spread := p.Used[j] && !in.Category() && axis.Distinct > 12
		if spread && len(steps) == 5-maxAnchorDim {
			return nil
		}
		for i := range count {
			if sites[j][i] = sample[j][int(uniform(i+j*count)*float64(sample.Len()))]; spread {
				_, share := math.Modf(float64(i+1) * steps[0])
				sites[j][i] = axis.Low + share*axis.Extent()
			}
		}
		if spread {
			steps = steps[1:]
		}
	}
	return sites
}
