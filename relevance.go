package krig

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// A Relevance says how much an input matters.
type Relevance struct {
	Input string `json:"input"`
	// Effect is how far the prediction moves, in root mean square, when the input takes
	// its value from another row. It is in units of √2 times the data's spread about their
	// mean function, so an input that explains all of that has an effect near 1.
	Effect float64 `json:"effect"`
}

// Relevance ranks the inputs, the most relevant first.
func (m *Model) Relevance(ctx context.Context) ([]Relevance, error) {
	d := m.inner().dataset
	rows := d.data.Sample(200)
	effects, all := make([]float64, len(d.Space.Inputs)), rows
	for j := range effects {
		moved := slices.Clone(rows)
		if d.Space.Inputs[j].Name != d.Space.Task {
			column := slices.Clone(rows[j])
			rand.New(rand.NewPCG(1, 1)).Shuffle(len(column), func(a, b int) { column[a], column[b] = column[b], column[a] })
			moved[j] = column
		}
		all = all.Join(moved)
	}
	var means [][]float64
	for _, e := range m.members {
		f, _, err := e.mode.forecast(ctx, m.threads, query{data: all})
		if err != nil {
			return nil, err
		}
		means = append(means, f.Mean)
	}
	var ranked []Relevance
	for j, in := range d.Space.Inputs {
		for k, e := range m.members {
			for i := range rows.Len() {
				task := 0
				if d.Space.Task != "" {
					task = int(rows[d.Space.Index(d.Space.Task)][i])
				}
				change := (means[k][(j+1)*rows.Len()+i] - means[k][i]) / e.mode.problem.Spread[task]
				if !missing(change) {
					effects[j] += e.weight * change * change / float64(2*rows.Len())
				}
			}
		}
		if in.Name != d.Space.Task {
			ranked = append(ranked, Relevance{in.Name, math.Sqrt(effects[j])})
		}
	}
	slices.SortStableFunc(ranked, func(a, b Relevance) int { return cmp.Compare(b.Effect, a.Effect) })
	return ranked, nil
}
