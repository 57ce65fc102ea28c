package krig

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/likelihood"
)

// classes are three or more labels. Each has a function for its log odds against all the rest.
type classes []string

func (c classes) names() []string { return c }

func (c classes) value(part int, y float64) float64 {
	if int(y) == part {
		return 1
	}
	return 0
}

func (c classes) join(p *Prediction, parts []*Prediction) {
	n := len(parts[0].Mean)
	var chances [][]float64
	for k, part := range parts {
		chances = append(chances, part.Mean)
		p.Classes = append(p.Classes, Column{Name: c[k], Values: part.Mean})
	}
	unknown := slices.Repeat([]float64{math.NaN()}, n)
	p.Mean, p.SD, p.SDObs = slices.Clone(unknown), slices.Clone(unknown), unknown
	for row := range n {
		if shares := normalise(chances, row); shares != nil {
			p.Mean[row] = float64(floats.MaxIdx(shares))
		}
	}
}

// normalise scales a row of some columns to sum to 1, and returns it, or nil if it is missing.
func normalise(columns [][]float64, row int) []float64 {
	shares := make([]float64, len(columns))
	for k, column := range columns {
		shares[k] = max(column[row], 1e-300)
	}
	total := floats.Sum(shares)
	for k, column := range columns {
		shares[k] /= total
		column[row] = shares[k]
	}
	if missing(total) {
		return nil
	}
	return shares
}

// sample draws each class's probability, or else labels.
func (c classes) sample(ctx context.Context, m *Model, points Table, o SampleOptions) (Table, error) {
	measured := o.Noise
	o.Noise = false
	drawn, err := m.parts.Sample(ctx, points, o)
	if err != nil {
		return nil, err
	}
	count := len(drawn) / len(c)
	var labels Table
	for s := range count {
		var chances [][]float64
		for k := range c {
			drawn[k*count+s].Name = "p_" + drawn[k*count+s].Name
			chances = append(chances, drawn[k*count+s].Values)
		}
		random := rand.New(rand.NewPCG(^o.Seed, uint64(s))) // apart from the stream that drew the functions
		column := Column{Name: fmt.Sprint("sample", s+1), Text: make([]string, points.Len())}
		for row := range column.Text {
			if shares := normalise(chances, row); shares != nil {
				k, _ := slices.BinarySearch(floats.CumSum(shares, shares)[:len(c)-1], random.Float64())
				column.Text[row] = c[k]
			}
		}
		labels = append(labels, column)
	}
	if measured {
		return labels, nil
	}
	return drawn, nil
}

// separable reports whether a plane is apt to part the rows of some function. A linear mean's
// slopes then have no limit, and one such function spoils the probability of every class.
func (r request) separable() bool { return r.Family() == &likelihood.Classes }

// checkClasses refuses a label whose rows were all left out.
func (d *dataset) checkClasses() error {
	for k, label := range d.Labels {
		if !slices.Contains(d.data[d.Space.Y()], float64(k)) {
			return fmt.Errorf("column %q: every row of %q lacks an input; leave those rows out", d.Targets[0], label)
		}
	}
	return nil
}

// describeClasses has a sentence for the summary, if there are classes.
func (d *dataset) describeClasses() []string {
	if len(d.Labels) <= 2 {
		return nil
	}
	return []string{fmt.Sprintf("%s holds %d labels, so the likelihood is classes, and predictions give each one's probability", d.Targets[0], len(d.Labels))}
}

// errNoMean refuses what only numbers have.
func errNoMean(thing string) error {
	return fmt.Errorf("a model of classes predicts labels, which have no %s", thing)
}

// logChance is [Prediction.LogDensity] for classes.
func (p *Prediction) logChance(row int, y float64) float64 {
	if y < 0 || y >= float64(len(p.Classes)) || y != math.Floor(y) {
		return math.Inf(-1)
	}
	return math.Log(p.Classes[int(y)].Values[row])
}
