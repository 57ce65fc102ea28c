package cov

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/syntax"
)

// maxImages limits the size of a group.
const maxImages = 96

// A motion is a rigid map of some inputs.
type motion struct {
	inputs []int
	flips  bool // whether it only reverses axes
}

// mirror averages a kernel over all ways of flipping the named axes.
func mirror(c *call) *term {
	k := c.inner(c.scope)
	cols := c.movable(k, 0)
	var flips []*mat.Dense
	for d := range cols {
		flips = append(flips, identity(len(cols)))
		flips[d].Set(d, d, -1)
	}
	return c.averaged(k, cols, flips, "mirrored in "+listOf(cols))
}

// rotate averages a kernel over the turns by multiples of 360°/folds.
func rotate(c *call) *term {
	c.iso = true
	k := c.inner(c.scope)
	cols := c.movable(k, 2)
	if c.node.Get("folds") == nil {
		panic(c.node.Errorf("rotate needs the number of folds, such as folds=6"))
	}
	folds := c.count("folds", 0, 1, maxImages)
	sin, cos := math.Sincos(2 * math.Pi / float64(folds))
	return c.averaged(k, cols, []*mat.Dense{mat.NewDense(2, 2, []float64{cos, -sin, sin, cos})}, fmt.Sprintf("with %d-fold symmetry", folds))
}

// symmetric averages a kernel over the group that some matrices generate. Each is
// written row after row.
func symmetric(c *call) *term {
	k := c.inner(c.scope)
	cols := c.movable(k, 0)
	maps := c.option("maps", nil)
	if maps == nil || maps.Kind != syntax.List || len(maps.Args) == 0 {
		panic(c.node.Errorf("symmetric needs a list of matrices, such as maps=[[0, 1, 1, 0]]"))
	}
	return c.averaged(k, cols, each(maps.Args, func(n *syntax.Node) *mat.Dense {
		return mat.NewDense(len(cols), len(cols), each(spread(n, "a map", len(cols)*len(cols)), plain.number))
	}), "symmetric in "+listOf(cols))
}

// movable reads the inputs that a symmetry moves: so many, or any number for 0. By
// default they are those that the kernel reads.
func (c *call) movable(k *term, count int) []column {
	c.inputs = []int{}
	for _, name := range Columns(k.formula) {
		if i := c.Space.Index(name); i >= 0 && !slices.Contains(c.inputs, i) {
			c.inputs = append(c.inputs, i)
		}
	}
	var cols []column
	if count > 0 {
		cols = c.exactly(count)
	} else {
		cols = c.columns(false)
	}
	if i := slices.IndexFunc(cols, func(col column) bool { return col.input < 0 }); i >= 0 {
		panic(cols[i].formula.Errorf("%s moves plain columns, not expressions", c.node.Text))
	}
	return cols
}

func identity(n int) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
}

// closure lists the group that the maps generate, the identity first.
func (c *call) closure(generators []*mat.Dense) []*mat.Dense {
	group := []*mat.Dense{identity(generators[0].RawMatrix().Rows)}
	for i := 0; i < len(group); i++ {
		for _, g := range generators {
			next := new(mat.Dense)
			next.Mul(g, group[i])
			if !slices.ContainsFunc(group, func(h *mat.Dense) bool { return mat.EqualApprox(h, next, 1e-6) }) {
				group = append(group, next)
			}
			if len(group) > maxImages || math.Abs(math.Abs(mat.Det(g))-1) > 1e-6 {
				panic(c.node.Errorf("the maps must form a group of at most %d elements", maxImages))
			}
		}
	}
	return group
}

// averaged is the covariance of the mean of f(g·x) over a group about a centre.
func (c *call) averaged(k *term, cols []column, generators []*mat.Dense, words string) *term {
	group := c.closure(generators)
	centre := c.numbers("centre", each(cols, func(col column) want {
		w := signed(col.Centre(), col.Extent()/2)
		w.Start, w.fixed, w.suffix, w.unit, w.Unit = 0, true, col.name, col.unit, col.Extent()/20
		return w
	})...)
	// along returns Σ weights·(x − centre).
	along := func(x site, weights []float64) *graph.Node {
		sum := c.Const(0)
		for d, col := range cols {
			sum = sum.Add(col.at(x).Sub(centre[d]).Times(weights[d]))
		}
		return sum
	}
	images := func(x site) []site {
		return each(group, func(g *mat.Dense) site {
			moved := slices.Clone(x)
			for d, col := range cols {
				if g != group[0] {
					moved[col.input] = along(x, g.RawRowView(d)).Add(centre[d])
				}
			}
			return moved
		})
	}
	m, rigid := motion{inputs: each(cols, func(col column) int { return col.input }), flips: true}, true
	for _, g := range generators {
		var square mat.Dense
		square.Mul(g, g.T())
		rigid = rigid && mat.EqualApprox(&square, group[0], 1e-12)
		m.flips = m.flips && mat.Equal(g, g.DiagView())
	}
	t := &term{sd: k.sd, local: k.local, describe: k.describe}
	t.qualify(words)
	t.cov = func(a, b site) *graph.Node {
		if rigid && k.invariant(m) { // the double sum collapses
			return meanOver(k, []site{a}, images(b))
		}
		return meanOver(k, images(a), images(b))
	}
	// Neighbours are found among the images that lie furthest along one direction.
	t.embed = func(x site) []*graph.Node {
		direction, all := make([]float64, len(cols)), images(x)
		for d := range direction {
			direction[d] = math.Pow(0.37, float64(d))
		}
		best := graph.Map("argmax", argmax, each(all, func(image site) *graph.Node { return along(image, direction) })...)
		folded := slices.Clone(x)
		for _, col := range cols {
			folded[col.input] = best.Choose(each(all, col.at)...)
		}
		return k.embed(folded)
	}
	return t
}

func argmax(dst []float64, _, x [][]float64) {
	for i := range dst {
		best := 0
		for k := range x {
			if x[k][i] > x[best][i] {
				best = k
			}
		}
		dst[i] = float64(best)
	}
}

func meanOver(k *term, left, right []site) *graph.Node {
	sum := k.sd.Const(0)
	for _, a := range left {
		for _, b := range right {
			sum = sum.Add(k.cov(a, b))
		}
	}
	return sum.Times(1 / float64(len(left)*len(right)))
}

// shift is the covariance of (f(x − period) + f(x) + f(x + period))/3, which repeats
// only roughly.
func shift(c *call) *term {
	k := c.inner(c.scope)
	col := c.movable(k, 1)[0]
	period := c.numbers("period", c.period(col))[0]
	moved := func(x site, to *graph.Node) site {
		x = slices.Clone(x)
		x[col.input] = to
		return x
	}
	images := func(x site) []site {
		return []site{x, moved(x, col.at(x).Add(period)), moved(x, col.at(x).Sub(period))}
	}
	t := &term{sd: k.sd, describe: k.describe}
	t.qualify("roughly repeating along " + col.name)
	t.cov = func(a, b site) *graph.Node { return meanOver(k, images(a), images(b)) }
	t.embed = func(x site) []*graph.Node {
		turns := col.centred(x).Div(period)
		phase := turns.Each("fraction", func(v float64) (float64, float64) { return v - math.Round(v), 1 })
		return append(k.embed(moved(x, phase.Mul(period).Plus(col.Centre()))), turns.Times(0.6))
	}
	return t
}
