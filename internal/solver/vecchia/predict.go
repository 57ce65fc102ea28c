package vecchia

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/neighbors"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
)

// A query asks for moments at points.
type query struct {
	points    *solver.Points
	parts     []*graph.Node
	nearest   int
	anchorSet *anchorSet // or nil
	without   []int32    // for each point a row to leave out, or nil
}

// A party is some points that are conditioned on the same rows and anchors.
type party struct{ rows, anchors, points []int32 }

// partySize is the most points in a party.
const partySize = 16

// partyScale returns the share of the reach of a centre's nearest rows within which a point joins
// its party, and how many rows there are to a centre. The largest sets are dear. On a plane each
// row of theirs counts for little, so there they are shared more widely.
func (p *Posterior) partyScale(nearest int) (reach float64, rowsEach int) {
	if nearest > 6*DefaultNeighbors && p.Local && inputs(p.Problem) <= 2 {
		return 0.5, 3 * pointsPerCentre
	}
	return 1.0 / 3, pointsPerCentre
}

// A predictor answers part of a query on one thread.
type predictor struct {
	*Posterior
	query
	*worker
	packer
	places neighbors.Points
	out    []solver.Moments

	parties  []party
	white    [][]float64 // L⁻¹ times each of the pool's values
	ancestry *ancestry   // for a latent posterior
}

func (p *Posterior) answer(ctx context.Context, q query) ([]solver.Moments, error) {
	if q.anchorSet == nil {
		q.anchorSet = &anchorSet{pool: p.data}
	}
	around := q.points.Around
	if around == nil {
		around = q.points.Data
	}
	places, out := p.embedding.place(around), solver.NewMoments(len(q.parts), q.points.Len())
	crowds, err := p.gather(ctx, places, q.anchorSet.centres)
	if err != nil {
		return nil, err
	}
	predictors := parallel.NewLocal(p.Threads, func() *predictor {
		return &predictor{
			Posterior: p, query: q, worker: newWorker(p.Problem, p.Latent, false, q.parts...), places: places, out: out,
			packer: packer{place: make([]int32, len(q.anchorSet.pool.values[0]))},
		}
	})
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	if p.Threads.Blocks(ctx, len(crowds), 8*lanes, func(worker, from, to int) {
		if !predictors.Get(worker).run(crowds[from:to]) {
			stop(linalg.ErrSingular)
		}
	}) != nil {
		return nil, context.Cause(ctx)
	}
	return out, nil
}

// A crowd is the points that are nearest to one centre, or else one point and −1.
type crowd struct {
	centre int32
	points []int32
}

func (p *Posterior) gather(ctx context.Context, points neighbors.Points, centres places) (crowds []crowd, err error) {
	own := slices.Repeat([]int32{-1}, points.Len())
	if err := p.Threads.Blocks(ctx, points.Len(), 1024, func(_, from, to int) {
		var s neighbors.Search
		for i := from; i < to; i++ {
			copy(own[i:i+1], centres.nearest(&s, points.At(i), 1))
		}
	}); err != nil {
		return nil, err
	}
	place := map[int32]int{}
	for i, centre := range own {
		k, ok := place[centre]
		if !ok || centre < 0 || len(crowds[k].points) == 4*partySize {
			k, crowds = len(crowds), append(crowds, crowd{centre: centre})
			place[centre] = k
		}
		crowds[k].points = append(crowds[k].points, int32(i))
	}
	return crowds, nil
}

// newParty finds what a place is conditioned on.
func (p *predictor) newParty(place []float64, nearest int) (party, float64) {
	rows, reach := p.layout.around(make([]int32, 0, nearest+48), &p.search, place, nearest)
	anchors := slices.Clone(p.query.anchorSet.anchors.nearest(&p.search, place, anchorsPerSet))
	for i := range anchors {
		anchors[i] += int32(p.Len())
	}
	return party{rows: rows, anchors: anchors}, reach
}

// split adds the parties of a crowd. A shared set is larger than a point's own.
func (p *predictor) split(c crowd) {
	var centre []float64
	var shared party
	reach := -1.0
	if nearest := p.query.nearest; c.centre >= 0 {
		centre = p.query.anchorSet.centres.At(int(c.centre))
		shared, reach = p.newParty(centre, max(nearest, min(nearest*3/2, 4*DefaultNeighbors)))
	}
	var members []int32
	share, _ := p.partyScale(p.query.nearest)
	for k, i := range c.points {
		if c.centre >= 0 && neighbors.SquaredDistance(centre, p.places.At(int(i))) <= share*share*reach {
			members = append(members, i)
			continue
		}
		alone, _ := p.newParty(p.places.At(int(i)), p.query.nearest)
		if alone.points = c.points[k : k+1]; p.without != nil {
			alone.rows = slices.DeleteFunc(alone.rows, func(row int32) bool { return row == p.without[i] })
		}
		p.parties = append(p.parties, alone)
	}
	for shared.points = range slices.Chunk(members, partySize) {
		p.parties = append(p.parties, shared)
	}
}

func (p *predictor) run(crowds []crowd) bool {
	p.parties = p.parties[:0]
	for _, c := range crowds {
		p.split(c)
	}
	slices.SortStableFunc(p.parties, func(a, b party) int { // so that a batch has little padding
		return cmp.Or(len(a.points)-len(b.points), len(a.rows)-len(b.rows))
	})
	p.SetParams(p.at.Params)
	for parties := range slices.Chunk(p.parties, lanes) {
		if !p.solve(parties) {
			return false
		}
	}
	return true
}

// solve answers a party in each lane. A lane's slots are its rows, its anchors and then
// its points, each padded to the most that any lane has.
func (p *predictor) solve(parties []party) bool {
	rows, anchors, rounds := 0, 0, 0
	for _, y := range parties {
		rows, anchors, rounds = max(rows, len(y.rows)), max(anchors, len(y.anchors)), max(rounds, len(y.points))
	}
	order, asked := wholeBlocks(max(1, rows+anchors)), make([]int32, rounds*lanes)
	b := &batch{slots: slices.Repeat([]int32{-1}, (order+rounds)*lanes)}
	for lane := range lanes {
		y := parties[min(lane, len(parties)-1)]
		for i, row := range y.rows {
			b.slots[i*lanes+lane] = p.local(row)
		}
		for i, row := range y.anchors {
			b.slots[(rows+i)*lanes+lane] = p.local(row)
		}
		for r := range rounds {
			asked[r*lanes+lane] = y.points[min(r, len(y.points)-1)]
		}
	}
	given, pool := p.finish().points, p.query.anchorSet.pool
	graph.Range(b.slots[order*lanes:], len(given), len(given)+len(asked))
	p.Load(graph.Rows{Columns: pool.columns, Index: given}, graph.Rows{Columns: p.points.Columns(), Index: asked})
	p.triangle(order)
	for r := order; r < order+rounds; r++ {
		p.pairs.Add(r, 0, order)
		p.pairs.Add(r, r, r+1)
	}
	if p.evaluate(b); !p.steady(b, order) {
		return false
	}
	p.white = resize(p.white, len(pool.values))
	for j, values := range pool.values {
		p.white[j] = resize(p.white[j], order*lanes)
		for i, slot := range b.slots[:order*lanes] {
			if p.white[j][i] = 0; slot >= 0 {
				p.white[j][i] = values[given[slot]]
			}
		}
		simd.LaneSolve(p.white[j], p.l)
	}
	for part, node := range p.parts {
		for r := range rounds {
			p.moments(part, p.Cell(node).Value[len(p.l)+r*(order+1)*lanes:], rows, asked[r*lanes:][:lanes])
			if p.Latent {
				p.addDoubt(part, b.slots[:rows*lanes], given, asked[r*lanes:][:lanes])
			}
		}
	}
	return true
}

// steady factorises so many points. A set that is larger than the likelihood's may need
// more jitter than that did, which only its own lane gets.
func (p *predictor) steady(b *batch, order int) bool {
	p.factorise(b, order, p.at.Jitter)
	for jitter := max(p.at.Jitter, 1e-12); jitter < 1e-2; jitter *= 100 {
		sound := true
		for lane, precision := range p.l[len(p.l)-lanes:] {
			if math.IsNaN(precision - precision) {
				sound = false
				for i := range order {
					p.diagonal[i*lanes+lane] += 100 * jitter * p.cov.Value[simd.LaneRow(i+1)-lanes+lane]
				}
			}
		}
		if sound {
			return true
		}
		simd.LaneCholesky(p.l, p.cov.Value[:len(p.l)], p.diagonal)
	}
	return false
}

// moments answers a point in each lane, given its covariances with the set and then itself.
func (p *predictor) moments(part int, covariances []float64, rows int, points []int32) {
	k, trend := len(p.white)-1, p.value.Trend
	copy(p.b, covariances)
	simd.LaneSolve(p.b, p.l)
	explained, kriged := simd.LaneDot(p.b[:rows*lanes], p.b[:rows*lanes]), make([][lanes]float64, k+1)
	for j, values := range p.white {
		kriged[j] = simd.LaneDot(p.b, values)
	}
	u := make([]float64, k)
	for lane, i := range points {
		mean := kriged[k][lane]
		for j, h := range p.points.Basis {
			if u[j] = -kriged[j][lane]; part == 0 {
				u[j] += h[i]
				mean += h[i] * trend.Beta[j]
			}
		}
		p.out[part].Mean[i] = mean
		p.out[part].Variance[i] = max(0, covariances[len(p.b)+lane]-explained[lane]) + trend.Variance(u)
	}
}
