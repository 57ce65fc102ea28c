package hyper

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Prior is a density of a set's search variables: each parameter's own, and perhaps pulls
// towards a simpler model.
type Prior struct {
	Set
	shrink bool
	pulls  []pull
}

// A pull is a standard normal factor in Σ weights·u − centre.
type pull struct {
	places  []int
	weights []float64
	centre  float64
}

// Prior returns the set's. For shrink, see [Param].
func (s Set) Prior(shrink bool) Prior {
	prior := Prior{Set: s, shrink: shrink}
	for i, p := range s {
		switch {
		case !shrink || p.Scatter == 0:
		case p.Usual == 0:
			prior.pulls = append(prior.pulls, pull{[]int{i}, []float64{1 / p.Scatter}, 0})
		default:
			prior.pulls = append(prior.pulls, s.towardsKin(i))
		}
	}
	return prior
}

// towardsKin measures how far a parameter is from the mean of those that it is drawn towards.
func (s Set) towardsKin(i int) (p pull) {
	for j, kin := range s {
		if kin.Group == s[i].Group && kin.Scatter == s[i].Scatter && kin.Usual != 0 {
			p.places = append(p.places, j)
		}
	}
	for _, j := range p.places {
		weight := -1 / float64(len(p.places))
		if j == i {
			weight++
		}
		weight /= s[i].Scatter
		p.weights = append(p.weights, weight)
		p.centre += weight * s[j].Variable(s[j].Usual)
	}
	return p
}

// Penalty returns minus the logarithm of the density, counted from its peak. It adds the slopes
// of that to gradient, unless it is nil.
func (p Prior) Penalty(u, gradient []float64) (total float64) {
	for i, param := range p.Set {
		penalty, slope := param.Penalty(u[i])
		if p.shrink && param.Knee > 0 {
			below := max(0, param.Variable(param.Knee)-u[i])
			bend := math.Hypot(1, below)
			penalty, slope = penalty+bend-1, slope-below/bend
		}
		if total += penalty; gradient != nil {
			gradient[i] += slope
		}
	}
	for _, pull := range p.pulls {
		z := -pull.centre
		for k, i := range pull.places {
			z += pull.weights[k] * u[i]
		}
		total += z * z / 2
		for k := 0; gradient != nil && k < len(pull.places); k++ {
			gradient[pull.places[k]] += z * pull.weights[k]
		}
	}
	return total
}

// Precision returns that of a normal with the same peak density, plus a share of some
// information unless that is nil.
func (p Prior) Precision(information [][]float64, share float64) [][]float64 {
	precision := make([][]float64, len(p.Set))
	for i, param := range p.Set {
		precision[i] = make([]float64, len(p.Set))
		precision[i][i] = 2 * math.Pi / (param.Width() * param.Width())
		if information != nil {
			floats.AddScaled(precision[i], share, information[i])
		}
	}
	for _, pull := range p.pulls {
		for a, i := range pull.places {
			for b, j := range pull.places {
				precision[i][j] += pull.weights[a] * pull.weights[b]
			}
		}
	}
	return precision
}
