package cov

import (
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig/internal/basis"
	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/space"
)

var waveletFamilies = []string{"haar", "db2", "db3", "db4", "db5", "db6", "db7", "db8"}

// A waveletAxis is the kernel ½·Σ φ(u)·φ(u′) + Σ β·ψ(u)·ψ(u′) along one column, over all
// shifts and the levels below the depth, with u = (x − origin)/scale.
//
// With g(a, j) = (2^(1+a) − 1)·2^(−(1+a)(j+1)), which sums to 1 over the levels j, and
// h = weight·2^(−((position − centre)/width)²) for each component,
// β = (g(rate, j) + Σ h·g(rates, j))/(2·(1 + Σ h)). A smaller rate keeps more fine detail.
type waveletAxis struct {
	column
	family        *basis.Family
	origin, scale float64

	rate                            *graph.Node
	weights, centres, widths, rates []*graph.Node
}

func (w *waveletAxis) units(x site) *graph.Node { return w.at(x).Plus(-w.origin).Times(1 / w.scale) }

// variance returns β at a level and a position in units of the scale.
func (w *waveletAxis) variance(level, position *graph.Node) *graph.Node {
	share := func(rate *graph.Node) *graph.Node {
		decay := rate.Plus(1).Times(math.Ln2)
		return decay.Exp().Plus(-1).Mul(decay.Mul(level.Plus(1)).Times(-1).Exp())
	}
	total, weights := share(w.rate), level.Const(1)
	for q, weight := range w.weights {
		away := position.Sub(w.centres[q].Plus(-w.origin).Times(1 / w.scale)).Mul(w.widths[q].Inverse().Times(w.scale))
		h := away.Square().Times(-math.Ln2).Exp().Mul(weight)
		total, weights = total.Add(h.Mul(share(w.rates[q]))), weights.Add(h)
	}
	return total.Div(weights.Times(2))
}

// varianceOf is ½ for a scaling function and β for a wavelet.
func (w *waveletAxis) varianceOf(level, position *graph.Node) *graph.Node {
	isWavelet, isScaling := level.Plus(1).Step(), level.Plus(1).StepDown()
	return w.variance(level, position).Mul(isWavelet).Add(isScaling.Times(0.5))
}

// windows lists the scaling functions, and then the wavelets of each level.
func (w *waveletAxis) windows(g *graph.Graph, depth int) *graph.Windows {
	return &graph.Windows{
		Levels: depth - basis.Scaling, Width: w.family.Width,
		Cell: func(k int, u float64) float64 { return math.Floor(u * basis.Stretch(basis.Scaling+k)) },
		At:   func(k int, u float64, values, slopes []float64) { w.family.Window(basis.Scaling+k, u, values, slopes) },
		Describe: func(k int, shift float64) (float64, float64) {
			return float64(basis.Scaling + k), w.family.Centre(basis.Scaling+k, shift)
		},
		Variance: w.varianceOf(g.Input(0), g.Input(1)),
	}
}

// wavelet is sd² times the product of a [waveletAxis] for each column.
func wavelet(c *call) *term {
	cols := c.flat(false)
	if len(cols) > basis.MaxDim {
		panic(c.node.Errorf("wavelet works on at most %d columns, not on %s", basis.MaxDim, listOf(cols)))
	}
	name := c.word("family", append([]string{"db4"}, slices.Delete(slices.Clone(waveletFamilies), 3, 4)...)...)
	family := basis.Daubechies(1 + slices.Index(waveletFamilies, name))
	axes, depth := c.waveletGrid(cols, family)
	c.waveletRates(axes)
	windows := each(axes, func(w *waveletAxis) *graph.Windows { return w.windows(&c.Graph, depth) })
	t := c.scaled(&term{
		local: true, describe: saying(fmt.Sprintf("%s wavelets at %d scales", name, depth), "with wavelet detail"),
		embed: func(x site) []*graph.Node {
			return each(axes, func(w *waveletAxis) *graph.Node { return w.units(x).Times(2) })
		},
		cov: func(a, b site) *graph.Node {
			product := c.Const(1)
			for d, w := range axes {
				product = product.Mul(windows[d].Kernel(w.units(a), w.units(b)))
			}
			return product
		},
	})
	coordinates := each(axes, func(w *waveletAxis) *graph.Node { return w.units(c.here) })
	if isFunction(c.out.Get("sd")) || slices.ContainsFunc(coordinates, (*graph.Node).Free) {
		return t
	}
	variance := t.sd.Square()
	for d, w := range axes {
		variance = variance.Mul(w.varianceOf(c.Input(2*d), c.Input(2*d+1)))
	}
	t.expansion = &Expansion{Coordinates: coordinates, Variances: []*graph.Node{variance}}
	t.expansion.Basis = func(_ []float64, data space.Data, _ int) basis.Basis {
		low, high := t.expansion.box(data)
		if all := basis.NewWavelets(family, depth, low, high, MaxFeatures); all != nil {
			return all
		}
		return nil
	}
	return t
}

// waveletGrid takes the coarsest scale from the data's extent, and goes deep enough to
// have about as many cells as rows, up to a few thousand.
func (c *call) waveletGrid(cols []column, family *basis.Family) (axes []*waveletAxis, depth int) {
	across := float64(min(family.Width, 2))
	scales := each(cols, func(col column) float64 { return 1.0001 * col.Extent() / across })
	if lon, lat := c.sphereIn(cols); lon >= 0 {
		scales[lon] = math.Sqrt(scales[lon] * scales[lat])
		scales[lat] = scales[lon]
	}
	scales = c.measures("scale", cols, scales...)
	origins, cells := c.measures("origin", cols, each(cols, func(col column) float64 { return col.Low })...), 1.0
	for d, col := range cols {
		if scales[d] <= 0 {
			panic(c.node.Get("scale").Errorf("scale must be positive"))
		}
		axes = append(axes, &waveletAxis{column: col, family: family, origin: origins[d], scale: scales[d]})
		cells *= col.Extent() / scales[d]
	}
	levels := math.Log2(float64(min(c.Rows, 1024*len(cols)*len(cols)))/cells) / float64(len(cols))
	return axes, c.count("depth", min(max(int(math.Round(levels)), 1), 16), 1, 16)
}

// waveletRates starts each component where the values are roughest, apart from the others.
func (c *call) waveletRates(axes []*waveletAxis) {
	count := c.count("components", min(3, 1+c.Rows/500), 0, 20)
	rate := func(start float64, suffix string) want {
		w := positive(1, hyper.Range{Low: 0.01, High: 12}, hyper.Range{Low: 0.1, High: 6}, hyper.Range{Low: 0.3, High: 4})
		w.Start, w.suffix = start, suffix
		return w
	}
	global := c.numbers("rate", each(axes, func(w *waveletAxis) want { return rate(2.5, w.name) })...)
	var wants [4][]want
	for _, w := range axes {
		for q, start := range c.roughest(w.column, count) {
			suffix := join(w.name, fmt.Sprint(q+1))
			weight, centre, width := ratio(0.5, 100), signed(w.Centre(), 0.7*w.Extent()), ratio(w.Extent()/10, 8)
			centre.Start, centre.Unit, centre.unit, width.unit = start, w.Extent()/10, w.unit, w.unit
			weight.suffix, centre.suffix, width.suffix = suffix, suffix, suffix
			for k, one := range []want{weight, centre, width, rate(0.8, suffix)} {
				wants[k] = append(wants[k], one)
			}
		}
	}
	weights, centres := c.numbers("weights", wants[0]...), c.numbers("centres", wants[1]...)
	widths, rates := c.numbers("widths", wants[2]...), c.numbers("rates", wants[3]...)
	for d, w := range axes {
		from, to := d*count, (d+1)*count
		w.rate, w.weights, w.centres, w.widths, w.rates = global[d], weights[from:to], centres[from:to], widths[from:to], rates[from:to]
	}
}

// roughest cuts a column into stretches, and returns the middles of those in which the
// values jump most from one row to the next along it.
func (c *call) roughest(col column, count int) (middles []float64) {
	x, y, order := c.values(col.at(c.here), c.data.Len()), c.standard(c.data), graph.Range(nil, 0, c.data.Len())
	slices.SortStableFunc(order, func(a, b int32) int { return int(math.Copysign(1, x[a]-x[b])) })
	jumps, rows := make([]float64, 3*count+3), make([]float64, 3*count+3)
	for k, row := range order[1:] {
		stretch := min(max(int((x[row]-col.Low)/col.Extent()*float64(len(jumps))), 0), len(jumps)-1)
		rows[stretch]++
		jumps[stretch] += (math.Abs(y[row]-y[order[k]]) - jumps[stretch]) / rows[stretch]
	}
	for range count {
		best := max(0, slices.Index(jumps, slices.Max(jumps)))
		middles = append(middles, col.Low+(float64(best)+0.5)/float64(len(jumps))*col.Extent())
		clear(jumps[max(0, best-1):min(best+2, len(jumps))])
		jumps[best] = -1
	}
	return middles
}
