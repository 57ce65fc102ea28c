package fit

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// fitFields frees the weights of fields. It alternates between learning how large and how smooth
// each field is, and fitting them. A field that the gradient does not ask for is learnt to be
// flat before any step is taken, so the first round is a score test.
func (o *objective) fitFields(p point, tolerance float64, rounds int) (_ point, err error) {
	for round := range rounds {
		if err := o.learnFields(&p); err != nil {
			return p, err
		}
		enough := tolerance
		if round < rounds-1 {
			enough = max(0.3, 5*tolerance)
		}
		if p, err = o.descend(p, enough, false); err != nil {
			return p, err
		}
	}
	return p, nil
}

// learnFields sets each field's prior, taking the likelihood to be normal about a point and
// holding the other fields still.
func (o *objective) learnFields(p *point) error {
	prior := o.fitter.prior
	u, gradient := prior.Variables(p.values), make([]float64, len(p.values))
	if value, err := o.at(u, gradient); err != nil || math.IsInf(value, 1) {
		return err
	}
	o.information, o.informedAt = p.information, p.informedAt
	curvature, err := o.curvature(u)
	if curvature == nil {
		return err
	}
	p.information, p.informedAt = o.information, o.informedAt
	excess, err := o.excess(p.values)
	if err != nil {
		return err
	}
	for _, field := range o.problem.Fields {
		var places []int // the field's weights, and then the parameters that are no field's
		var was []float64
		for i := field.First; i < field.First+len(field.Modes); i++ {
			places, was = append(places, i), append(was, 1/(prior.Set[i].Tail*prior.Set[i].Tail))
		}
		for i, param := range prior.Set {
			if param.Role != hyper.Weight {
				places = append(places, i)
			}
		}
		field.Excess = excess
		field.Learn(prior.Set, func() (evidence float64) {
			slopes, change := make([]float64, len(places)), make([]float64, len(places))
			for k, i := range places {
				if k < len(was) {
					precision := 1 / (prior.Set[i].Tail * prior.Set[i].Tail)
					change[k] = precision - was[k]
					evidence += (math.Log(precision) - precision*u[i]*u[i]/(1+excess)) / 2
				}
				slopes[k] = gradient[i] + change[k]*u[i]
			}
			factor := linalg.NewFactor(len(places), func(a, b int) float64 {
				if a == b {
					return curvature[places[a]][places[a]] + change[a]
				}
				return curvature[places[a]][places[b]]
			})
			if factor == nil {
				return math.Inf(-1)
			}
			return evidence + (floats.Dot(slopes, factor.Solve(slopes))/(1+excess)-factor.LogDet())/2
		})
	}
	return nil
}

// excess is that of a field; see [hyper.Field]. The slope in a scale varies as (kurtosis − 1)/2,
// which is 1 for normal errors.
func (o *objective) excess(values []float64) (float64, error) {
	const wildest = 8 // standard deviations, so that one row does not decide
	if err := o.prepareTerms(); err != nil {
		return 0, err
	}
	terms, err := (&jacobian{objective: o}).innovations(values)
	if errors.Is(err, linalg.ErrSingular) {
		return 0, nil
	}
	var count, second, fourth float64
	for _, term := range terms {
		square := min(term.Error*term.Error/(term.SD*term.SD), wildest*wildest)
		count, second, fourth = count+term.Weight, second+term.Weight*square, fourth+term.Weight*square*square
	}
	return max(0, (count*fourth/(second*second+1e-300)-3)/2), err
}

func factorise(matrix [][]float64) *linalg.Factor {
	if matrix == nil {
		return nil
	}
	return linalg.NewFactor(len(matrix), func(i, j int) float64 { return matrix[i][j] })
}

// fieldRows sets the rows of J for a field's weights, without a pass for each. A term feels a
// smooth field through its value at the term's own row. So the few smoothest modes show how each
// term responds to that value, and the rest follow. It also returns the rest's ripples.
func (j *jacobian) fieldRows(rows [][]float64, field cov.Field) (ripples [][]float64, err error) {
	smoothest := 5
	if field.Hidden { // a term feels its slope alone, and the chain that follows needs a true metric
		smoothest = 64
	}
	at := make([]int32, len(j.here))
	for i, term := range j.here {
		at[i] = term.Row
	}
	modes, order := modesAt(field, j.values, j.terms.problem.Data.Take(at)), make([]int, len(field.Modes))
	floats.ArgsortStable(slices.Clone(field.Frequency), order)
	tried, rest := order[:min(smoothest, len(order))], order[min(smoothest, len(order)):]
	for _, k := range tried {
		if rows[k], err = j.along([]int{field.First + k}, []float64{1}); err != nil {
			return nil, err
		}
	}
	response := make([]float64, len(rows[tried[0]]))
	width := len(response) / len(j.here)
	for e := range response {
		power := 0.01 // where all those modes are near 0
		for _, k := range tried {
			mode := modes[k][e/width]
			response[e], power = response[e]+mode*rows[k][e], power+mode*mode
		}
		response[e] /= power
	}
	for _, k := range rest {
		rows[k] = slices.Clone(response)
		for i, mode := range modes[k] {
			floats.Scale(mode, rows[k][i*width:][:width])
		}
	}
	if len(rest) == 0 {
		return nil, nil
	}
	return j.ripples(rows, field, modes, rest)
}

// ripples returns more entries of J, for what a term feels of a field's slope and bend among its
// neighbours. Where the noise is low that is most of what it feels. A random mix of each band of
// modes shows how large it is, and at which terms.
func (j *jacobian) ripples(rows [][]float64, field cov.Field, modes [][]float64, order []int) ([][]float64, error) {
	const bands = 4
	random := rand.New(rand.NewPCG(j.fitter.job.Seed, 0))
	size, where := make([]float64, len(modes)), make([]float64, len(j.here))
	for band := range slices.Chunk(order, (len(order)+bands-1)/bands) {
		var places []int
		var signs []float64
		expected, frequencies := make([]float64, len(rows[band[0]])), 0.0
		for _, k := range band {
			sign := math.Copysign(1, random.Float64()-0.5)
			places, signs = append(places, field.First+k), append(signs, sign)
			floats.AddScaled(expected, sign, rows[k])
			frequencies += field.Frequency[k] * field.Frequency[k] * field.Power[k]
		}
		missed, err := j.along(places, signs)
		if err != nil {
			return nil, err
		}
		floats.Sub(missed, expected)
		total := floats.Dot(missed, missed) + 1e-300
		for e, v := range missed {
			where[e*len(where)/len(missed)] += v * v / total
		}
		for _, k := range band {
			size[k] = field.Frequency[k] * math.Sqrt(total/frequencies)
		}
	}
	total := floats.Sum(where) + 1e-300
	for i, v := range where {
		where[i] = math.Sqrt(v / total)
	}
	for k, mode := range modes {
		floats.Mul(mode, where)
		floats.Scale(size[k], mode)
	}
	return modes, nil
}

// modesAt returns each of a field's modes at some rows.
func modesAt(field cov.Field, values []float64, data space.Data) [][]float64 {
	angles, waves := solver.At(values, data, field.Angles...), map[[2]int][]float64{}
	modes := make([][]float64, len(field.Modes))
	for k, harmonics := range field.Modes {
		modes[k] = slices.Repeat([]float64{1}, data.Len())
		for d, harmonic := range harmonics {
			key := [2]int{d, harmonic}
			for i := len(waves[key]); i < data.Len(); i++ {
				waves[key] = append(waves[key], math.Cos(float64(harmonic)*angles[d][i]))
			}
			floats.Mul(modes[k], waves[key])
		}
	}
	return modes
}
