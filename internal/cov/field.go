package cov

import (
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/words"
)

// A Field is a function of position whose weights are parameters.
type Field struct {
	*hyper.Field
	// A mode is the product of the cosines of so many times each angle.
	Modes  [][]int
	Angles []*graph.Node
	Hidden bool // whether it is part of a deep kernel's hidden layer
}

// field is a cosine series on a box, and level beyond it. The setting terms gives
// the highest harmonic along each column, and the modes fill that ellipsoid.
func (c *call) field(step float64) func(site) *graph.Node {
	const rowsEach = 6 // for one mode
	return c.series(step, rowsEach)
}

// series is a field that by default has a mode for so many rows.
func (c *call) series(step float64, rowsEach int) func(site) *graph.Node {
	cols := c.flat(false)
	var padded []float64
	for _, col := range cols {
		padded = append(padded, col.Low-col.Extent()/10, col.High+col.Extent()/10)
	}
	box := c.constants("box", padded...)
	terms := c.constants("terms", c.resolution(cols, c.Rows/rowsEach)...)
	for d := range cols {
		if box[2*d] >= box[2*d+1] || terms[d] <= 0 {
			panic(c.node.Errorf("box needs a low and a high end for each column, and terms must be positive"))
		}
	}
	series := &graph.Series{Modes: modes(terms, maxWeights+1)[1:], First: len(c.model.Params)}
	if len(series.Modes) == 0 || len(series.Modes) > maxWeights {
		panic(c.node.Errorf("a field needs from 1 to %s", words.Count(maxWeights, "mode")))
	}

	prior := &hyper.Field{Key: c.key, First: series.First, Dim: len(cols), Step: step, SD: 0.7, Reach: 0.15}
	wants := make([]want, len(series.Modes))
	for k, mode := range series.Modes {
		frequency, power := 0.0, 1.0
		for d, m := range mode {
			if m > 0 {
				frequency, power = math.Hypot(frequency, float64(m)/terms[d]*slices.Max(terms)), power/2
			}
		}
		prior.Frequency, prior.Power = append(prior.Frequency, frequency), append(prior.Power, power)
		wants[k] = signed(0, step)
		wants[k].suffix, wants[k].Role, wants[k].Likely = fmt.Sprint(k+1), hyper.Weight, hyper.Range{}
	}
	for _, w := range c.numbers("weights", wants...) {
		if v, fixed := w.Constant(); fixed {
			series.Weights = append(series.Weights, v)
		}
	}
	angles := func(x site) []*graph.Node {
		nodes := make([]*graph.Node, len(cols))
		for d, col := range cols {
			nodes[d] = col.at(x).Plus(-box[2*d]).Times(math.Pi/(box[2*d+1]-box[2*d])).Each("within a half turn", halfTurn)
		}
		return nodes
	}
	if series.Weights == nil {
		prior.Apply(c.model.Params)
		c.model.Fields = append(c.model.Fields, Field{Field: prior, Modes: series.Modes, Angles: angles(c.here)})
	}
	c.groups++
	name := fmt.Sprint(c.groups)
	return func(x site) *graph.Node { return series.At(name, angles(x)...) }
}

func halfTurn(angle float64) (float64, float64) {
	if within := min(max(angle, 0), math.Pi); within != angle {
		return within, 0
	}
	return angle, 1
}

// resolution picks as many harmonics as the rows can support. The prior, not this
// limit, is what keeps the field smooth.
func (c *call) resolution(cols []column, supported int) []float64 {
	sides := slices.Repeat([]float64{1}, len(cols))
	if lon, lat := c.sphereIn(cols); lon >= 0 {
		aspect := cols[lon].Extent() * math.Cos(cols[lat].Centre()*math.Pi/180) / cols[lat].Extent()
		sides[lon] = math.Sqrt(min(max(aspect, 1.0/16), 16))
		sides[lat] = 1 / sides[lon]
	}
	most := max(len(cols)+2, min(supported, 240, 32*len(cols)*len(cols)*len(cols)))
	terms := func(scale float64) []float64 {
		out := make([]float64, len(cols))
		for d, col := range cols {
			out[d] = min(math.Round(10*scale*sides[d])/10, max(1, float64(col.Distinct)))
		}
		return out
	}
	scale := 1.0
	for scale < 100 && len(modes(terms(scale*1.05), most+1)) <= most {
		scale *= 1.05
	}
	return terms(scale)
}

// modes lists in lexical order the harmonics inside an ellipsoid, or a few more than
// limit of them.
func modes(terms []float64, limit int) [][]int {
	var all [][]int
	var extend func(mode []int, room float64)
	extend = func(mode []int, room float64) {
		if len(mode) == len(terms) {
			all = append(all, slices.Clone(mode))
			return
		}
		for m := 0; len(all) <= limit; m++ {
			share := float64(m) / terms[len(mode)]
			if share*share > room+1e-9 {
				return
			}
			extend(append(mode, m), room-share*share)
		}
	}
	extend(nil, 1)
	return all
}
