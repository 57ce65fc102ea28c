package cov

import (
	"math"
	"slices"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
)

// A metric measures distance by the matrix Σ = scale²·D·R·D, where D holds the
// lengths and R is the correlation matrix whose partial correlations are the tilts.
// Where Σ varies it is Paciorek's construction. Two different levels of a category
// are a distance of 1 apart.
type metric struct {
	*call
	kind     string
	cols     []column // longitude and latitude stand for km east and north
	lon, lat int      // their places, or −1
	up       func(site) *graph.Node

	scale   quantity
	lengths []quantity
	tilts   map[[2]int]quantity
	nu      *graph.Node // of a Matérn profile
}

// How far a prior that shrinks lets the settings of a metric stray from the simplest.
const (
	planeScatter = 0.45 // the two lengths of a map are mostly within a factor of 2, and seldom beyond 4
	tiltScatter  = 0.5  // which makes a diagonal stretch about as likely as one along an axis
	inputScatter = 1.5  // of other lengths, for their columns' extents: some inputs matter little
)

// sphereIn finds longitude and latitude, if both are there.
func (b *binder) sphereIn(cols []column) (lon, lat int) {
	if s := b.Space.Sphere; s != nil {
		names := each(cols, func(col column) string { return col.name })
		if lon, lat = slices.Index(names, s.Lon), slices.Index(names, s.Lat); min(lon, lat) >= 0 {
			return lon, lat
		}
	}
	return -1, -1
}

func (c *call) metric(mayVary, perColumn bool) *metric {
	m := &metric{call: c, cols: c.columns(true), scale: steady(c.Const(1)), tilts: map[[2]int]quantity{}}
	if m.lon, m.lat = c.sphereIn(m.cols); m.lon >= 0 {
		m.onSphere(c.Space.Sphere)
	}
	kinds := []string{"ard", "iso", "full"}
	if c.iso {
		kinds[0], kinds[1] = kinds[1], kinds[0]
	}
	if m.kind = c.word("metric", kinds...); m.kind == "ard" && !c.iso {
		c.out.Settings = nil
	}
	m.bindLengths(mayVary, perColumn)
	if m.kind == "full" {
		m.bindTilts(mayVary)
	}
	return m
}

// onSphere swaps the two angles for the axes of 3-D space that point east, north and
// up at the data's centre. Without a centre, north is the Earth's axis.
func (m *metric) onSphere(s *space.Sphere) {
	const degree = math.Pi / 180
	lon, lat := m.cols[m.lon].at, m.cols[m.lat].at
	sin, cos := math.Sincos(s.CentreLat * degree)
	if s.Global {
		sin, cos = 0, 1
	}
	axis := func(toY, toZ, toX, shift float64) func(site) *graph.Node {
		return func(p site) *graph.Node {
			a, b := lon(p).Plus(-s.CentreLon).Times(degree), lat(p).Times(degree)
			across := a.Sin().Times(toY).Add(a.Cos().Times(toX))
			return across.Mul(b.Cos()).Add(b.Sin().Times(toZ)).Plus(shift).Times(space.EarthRadius)
		}
	}
	m.cols[m.lon].at, m.cols[m.lat].at, m.up = axis(1, 0, 0, 0), axis(0, cos, -sin, 0), axis(0, sin, cos, -1)
	for _, d := range []int{m.lon, m.lat} {
		step := m.cols[d].Step * degree * space.EarthRadius
		m.cols[d].Axis, m.cols[d].unit = m.measure(m.values(m.cols[d].at(m.here), m.data.Len())), km
		m.cols[d].Step = min(step, m.cols[d].Extent())
	}
}

// length describes the length along one of so many columns.
func (c *call) length(col column, dim int) want {
	extent, step := col.Extent(), col.Step
	if col.levels > 0 {
		extent, step = 1, 0.3
	}
	spacing := min(max(step, extent*math.Pow(float64(c.Rows), -1/float64(dim))/2), extent/4)
	if dim > 1 {
		step = max(step, spacing/20)
	}
	wide := extent * math.Sqrt(float64(dim))
	w := positive(1, hyper.Range{Low: min(col.Step, step) / 20, High: 1000 * extent}, hyper.Range{Low: min(step, spacing), High: 20 * wide}, hyper.Range{Low: spacing, High: wide})
	w.Start, w.Role, w.suffix, w.unit = w.At(c.place), hyper.Length, col.name, col.unit
	if w.Usual, w.Scatter = extent, inputScatter; slices.Contains(c.Space.Roles().Plane, col.input) {
		w.Usual, w.Scatter = 1, planeScatter
	}
	if _, reach := c.variogram(); reach > 0 {
		w.Hints = []float64{w.Draws.Clamp(reach * extent)}
	}
	return w
}

func (m *metric) bindLengths(mayVary, perColumn bool) {
	wants := each(m.cols, func(col column) want { return m.length(col, len(m.cols)) })
	given := m.node.Get("length")
	shared := given != nil && isFunction(given) && !perColumn
	if m.kind != "iso" && !shared {
		m.lengths = m.bind("length", wants, mayVary)
		return
	}
	common := wants[0]
	common.suffix = ""
	if m.kind == "iso" {
		for _, w := range wants {
			common.Bounds = hyper.Range{Low: min(common.Bounds.Low, w.Bounds.Low), High: max(common.Bounds.High, w.Bounds.High)}
			if w.Start > common.Start {
				common.Start, common.Draws, common.Likely.High, common.Hints = w.Start, w.Draws, w.Likely.High, w.Hints
			}
		}
	}
	length := m.bind("length", []want{common}, mayVary)[0]
	if !length.varies {
		m.lengths = slices.Repeat([]quantity{length}, len(wants))
		return
	}
	m.scale, m.lengths = length, slices.Repeat([]quantity{m.scale}, len(wants))
	if m.kind != "iso" { // later columns' lengths are multiples of the first's
		copy(m.lengths[1:], m.bind("aspect", each(wants[1:], func(w want) want {
			aspect := ratio(w.Start/common.Start, 30)
			if aspect.suffix = w.suffix; given.Text == "expr" || w.unit == km && common.unit == km {
				aspect.Start, aspect.fixed = 1, given.Text == "expr"
			}
			return aspect
		}), false))
	}
}

func (m *metric) bindTilts(mayVary bool) {
	var places [][2]int
	tilts := func(d int) bool {
		return m.cols[d].levels == 0 && (d != m.lon && d != m.lat || !m.Space.Sphere.Global)
	}
	for i := range m.cols {
		for j := range i {
			if tilts(i) && tilts(j) {
				places = append(places, [2]int{i, j})
			}
		}
	}
	within := func(r float64) hyper.Range { return hyper.Range{Low: -r, High: r} }
	for k, q := range m.bind("tilt", each(places, func(p [2]int) want {
		return want{suffix: join(m.cols[p[1]].name, m.cols[p[0]].name), valid: within(1 - 1e-9), Param: hyper.Param{
			Scale: hyper.Tanh, Bounds: within(0.9999), Likely: within(0.9), Draws: within(0.8), Tail: 1.5, Scatter: tiltScatter,
		}}
	}), mayVary) {
		m.tilts[places[k]] = q
	}
}

func (m *metric) dimension() int {
	dim := 0
	for _, col := range m.cols {
		dim += max(1, col.levels-1)
	}
	if m.up != nil {
		dim++
	}
	return dim
}

// shapeVaries reports whether more than the scale varies.
func (m *metric) shapeVaries() bool {
	for _, q := range m.tilts {
		if q.varies {
			return true
		}
	}
	return slices.ContainsFunc(m.lengths, func(q quantity) bool { return q.varies })
}

func (m *metric) varies() bool { return m.scale.varies || m.shapeVaries() }

// frame returns the lengths, the last for up if there is one, and the Cholesky factor
// of R, row by row.
func (m *metric) frame(value func(quantity) *graph.Node) (lengths []*graph.Node, factor [][]*graph.Node) {
	lengths = each(m.lengths, value)
	if m.up != nil {
		if east, north := lengths[m.lon], lengths[m.lat]; m.Space.Sphere.Global || east == north {
			lengths = append(lengths, east)
		} else {
			lengths = append(lengths, east.Mul(north).Abs().Sqrt())
		}
	}
	for i := range lengths {
		row, rest := slices.Repeat([]*graph.Node{m.Const(0)}, i), m.Const(1)
		for j := range row {
			if tilt, ok := m.tilts[[2]int{i, j}]; ok {
				row[j] = value(tilt).Mul(rest)
				rest = rest.Mul(value(tilt).Square().Times(-1).Plus(1).Sqrt())
			}
		}
		factor = append(factor, append(row, rest))
	}
	return lengths, factor
}

// coordinates are centred, with up last if there is one, and nil for a category.
func (m *metric) coordinates(x site) []*graph.Node {
	u := each(m.cols, func(col column) *graph.Node {
		if col.levels > 0 {
			return nil
		}
		return col.centred(x)
	})
	if m.up != nil {
		u = append(u, m.up(x))
	}
	return u
}

// whitened returns the numeric coordinates in which the typical D·R·D is the identity.
func (m *metric) whitened(x site) []*graph.Node {
	lengths, factor := m.frame(func(q quantity) *graph.Node { return q.typical })
	u := m.coordinates(x)
	for i := range u {
		if u[i] == nil {
			continue
		}
		u[i] = u[i].Div(lengths[i])
		for j, weight := range factor[i][:i] {
			if !weight.IsZero() {
				u[i] = u[i].Sub(u[j].Mul(weight))
			}
		}
		u[i] = u[i].Div(factor[i][i])
	}
	return slices.DeleteFunc(u, func(n *graph.Node) bool { return n == nil })
}

// distance returns the squared distance, and the factor that keeps the kernel valid
// where Σ varies: |Σ(a)|^¼·|Σ(b)|^¼/|mean Σ|^½.
func (m *metric) distance(a, b site) (r2, prefactor *graph.Node) {
	r2, prefactor = m.Const(0), m.Const(1)
	switch left := m.whitened(a); {
	case len(left) == 0:
	case m.shapeVaries():
		r2, prefactor = m.localDistance(a, b)
	case m.scale.varies:
		half := func(x site) *graph.Node { return m.scale.at(x).Square().Times(0.5) }
		inverse := graph.PairSum(half(a), half(b)).Inverse()
		r2 = graph.SquaredDistance(left, m.whitened(b)).Mul(inverse)
		shrink := graph.PairProduct(m.scale.at(a).Abs(), m.scale.at(b).Abs()).Mul(inverse)
		if prefactor = shrink.Power(len(left) / 2); len(left)%2 == 1 {
			prefactor = prefactor.Mul(shrink.Sqrt())
		}
	default:
		r2 = graph.SquaredDistance(left, m.whitened(b))
	}
	for d, col := range m.cols {
		if col.levels > 0 {
			apart := differ([]*graph.Node{col.at(a)}, []*graph.Node{col.at(b)})
			r2 = r2.Add(apart.Div(m.lengths[d].typical.Mul(m.scale.typical).Square()))
		}
	}
	return r2, prefactor
}

// localDistance factorises the mean of the two Σ for each pair.
func (m *metric) localDistance(a, b site) (r2, prefactor *graph.Node) {
	var numeric []int
	var gap []*graph.Node
	for d, u := range m.coordinates(a) {
		if u != nil {
			numeric, gap = append(numeric, d), append(gap, graph.PairSum(u, m.coordinates(b)[d].Times(-1)))
		}
	}
	// half returns Σ/2, and the diagonal of Σ's Cholesky factor.
	half := func(x site) (sigma [][]*graph.Node, diagonal []*graph.Node) {
		lengths, factor := m.frame(func(q quantity) *graph.Node { return q.at(x) })
		lengths = each(lengths, func(l *graph.Node) *graph.Node { return l.Mul(m.scale.at(x)).Abs() })
		for place, i := range numeric {
			sigma = append(sigma, each(numeric[:place+1], func(j int) *graph.Node {
				r := m.Const(0)
				for k := range j + 1 {
					r = r.Add(factor[i][k].Mul(factor[j][k]))
				}
				return r.Mul(lengths[i]).Mul(lengths[j]).Times(0.5)
			}))
			diagonal = append(diagonal, lengths[i].Mul(factor[i][i]))
		}
		return sigma, diagonal
	}
	sigma, left := half(a)
	other, right := half(b)
	for i, row := range sigma {
		for j := range row {
			row[j] = graph.PairSum(row[j], other[i][j])
		}
	}
	r2, prefactor = m.Const(0), m.Const(1)
	for k := range sigma {
		pivot := sigma[k][k].Inverse()
		r2 = r2.Add(gap[k].Square().Mul(pivot))
		prefactor = prefactor.Mul(graph.PairProduct(left[k], right[k]).Mul(pivot))
		for i := k + 1; i < len(sigma); i++ {
			share := sigma[i][k].Mul(pivot)
			gap[i] = gap[i].Sub(share.Mul(gap[k]))
			for j := k + 1; j <= i; j++ {
				sigma[i][j] = sigma[i][j].Sub(share.Mul(sigma[j][k]))
			}
		}
	}
	return r2, prefactor.Sqrt()
}

func (m *metric) embed(x site) []*graph.Node {
	u := m.whitened(x)
	for d, col := range m.cols {
		// The corners of a cube stand in for the levels.
		for bit := 1; bit < col.levels; bit *= 2 {
			corner := make([]*graph.Node, col.levels)
			for level := range corner {
				corner[level] = m.Const(float64(min(level&bit, 1)))
			}
			u = append(u, col.at(x).Choose(corner...).Div(m.lengths[d].typical))
		}
	}
	return each(u, m.scale.typical.Inverse().Mul)
}

func (m *metric) invariant(move motion) bool {
	moved := 0
	for _, col := range m.cols {
		if col.formula.Kind != syntax.Name || col.unit == km && slices.Contains(move.inputs, col.input) {
			return false
		}
		if slices.Contains(move.inputs, col.input) {
			moved++
		}
	}
	return !m.varies() && (moved == 0 || move.flips && m.kind != "full" || moved == len(move.inputs) && m.kind == "iso")
}
