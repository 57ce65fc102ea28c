package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// fitFields frees the weights of fields. It alternates between learning how large and how smooth
// each field is, and fitting them. A field that the gradient does not ask for is learnt to be
// flat before any step is taken, so the first round is a score test.
func (o *objective) fitFields(p point, tolerance float64) (_ point, err error) {
	rounds := 3
	switch {
	case o.cost > 2*affordable:
		rounds = 1
	case o.fitter.Rough:
		rounds = 2
	}
	for round := range rounds {
		if err := o.learnFields(&p); err != nil {
			return p, err
		}
		enough := tolerance
		if round < rounds-1 {
			enough = max(0.1, 5*tolerance)
		}
		if p, err = o.descend(p, enough, false); err != nil {
			return p, err
		}
	}
	return p, nil
}

// learnFields sets the fields' priors, taking the likelihood to be normal about a point.
func (o *objective) learnFields(p *point) error {
	const passes = 3
	prior := o.fitter.prior
	u, gradient := prior.Variables(p.values), make([]float64, len(p.values))
	if value, err := o.at(u, gradient); err != nil || math.IsInf(value, 1) {
		return err
	}
	o.information, o.informedAt = p.information, p.informedAt
	own := make([]float64, len(u))
	prior.Penalty(u, own)
	floats.Sub(gradient, own)
	for range passes {
		curvature, err := o.curvature(u)
		factor := factorise(curvature)
		if err != nil || factor == nil {
			return err
		}
		total := slices.Clone(gradient)
		prior.Penalty(u, total)
		step, variances := factor.Solve(total), factor.Variances()
		for _, field := range o.problem.Fields {
			var mean, variance []float64
			for i := field.First; i < field.First+len(field.Modes); i++ {
				unit := prior.Set[i].Unit
				mean, variance = append(mean, unit*(u[i]-step[i])), append(variance, unit*unit*variances[i])
			}
			field.Learn(mean, variance)
			field.Apply(prior.Set)
		}
	}
	p.information, p.informedAt = o.information, o.informedAt
	return nil
}

func factorise(matrix [][]float64) *linalg.Factor {
	if matrix == nil {
		return nil
	}
	return linalg.NewFactor(len(matrix), func(i, j int) float64 { return matrix[i][j] })
}

// fieldChanges sets the rows of J for a field's weights. A term feels a smooth field only through
// its value at the term's own row. So the few smoothest modes show how each term responds to
// that value, and the rest follow.
func fieldChanges(j [][]float64, field cov.Field, values []float64, data space.Data, terms []solver.Innovation, change func(k int) ([]float64, error)) error {
	const tried = 5
	rows := make([]int32, len(terms))
	for i, term := range terms {
		rows[i] = term.Row
	}
	modes, order := modesAt(field, values, data.Take(rows)), make([]int, len(field.Modes))
	floats.ArgsortStable(slices.Clone(field.Frequency), order)
	var response, power []float64
	for _, k := range order[:min(tried, len(order))] {
		entries, err := change(field.First + k)
		if err != nil {
			return err
		}
		if j[field.First+k] = entries; response == nil {
			response, power = make([]float64, len(entries)), make([]float64, len(entries))
		}
		for e, entry := range entries {
			mode := modes[k][e*len(terms)/len(entries)]
			response[e] += mode * entry
			power[e] += mode * mode
		}
	}
	for _, k := range order[min(tried, len(order)):] {
		entries := make([]float64, len(response))
		for e := range entries {
			entries[e] = modes[k][e*len(terms)/len(entries)] * response[e] / (power[e] + 0.01)
		}
		j[field.First+k] = entries
	}
	return nil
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
