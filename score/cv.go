package score

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/words"
)

// A Scheme is a way to hold rows out.
type Scheme string

// The schemes.
const (
	LeaveOneOut Scheme = "loo"
	KFold       Scheme = "kfold"   // random folds
	Blocks      Scheme = "blocks"  // folds made of compact blocks of the inputs
	Forward     Scheme = "forward" // each later stretch from all that came before it
)

// Options say how to cross-validate. The zero value leaves one row out at a time.
type Options struct {
	Scheme Scheme
	Folds  int // 5 by default
	// Along names the inputs that blocks are cut along, by default all the numeric ones,
	// or the one that orders time, by default a date or else the first.
	Along []string
	Seed  uint64
}

// CrossValidate scores a model on its own data. The kernel's parameters stay as they
// were fitted to all the rows, which flatters a model that has many.
func CrossValidate(ctx context.Context, m *krig.Model, o Options) (Scores, error) {
	inputs, y := m.Data()
	targets := m.Summary().Y
	var t tally
	add := func(p *krig.Prediction, rows []int) {
		for i, row := range rows {
			target := targets[0]
			if len(targets) > 1 {
				target = inputs[len(inputs)-1].Text[row]
			}
			t.add(target, p, i, y[row])
		}
	}
	if len(y) < 2 {
		return Scores{}, errors.New("cross-validation needs at least two rows")
	}
	if cmp.Or(o.Scheme, LeaveOneOut) == LeaveOneOut {
		p, err := m.LeaveOneOut(ctx)
		if err != nil {
			return Scores{}, err
		}
		add(p, upTo(len(y)))
		return t.scores(len(targets) > 1)
	}
	folds, err := o.split(inputs)
	if err != nil {
		return Scores{}, err
	}
	for k, unknown := range folds {
		known := slices.Concat(folds[:k]...)
		if o.Scheme != Forward {
			known = append(known, slices.Concat(folds[k+1:]...)...)
		}
		if slices.Sort(known); len(known) == 0 || len(unknown) == 0 {
			continue
		}
		p, err := m.Holdout(ctx, known, unknown)
		if err != nil {
			return Scores{}, err
		}
		add(p, unknown)
	}
	return t.scores(len(targets) > 1)
}

func upTo(n int) []int {
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	return rows
}

func (o Options) split(inputs krig.Table) ([][]int, error) {
	count, rows := cmp.Or(o.Folds, min(5, inputs.Len())), upTo(inputs.Len())
	if count < 2 || count > len(rows) {
		return nil, fmt.Errorf("the number of folds must be from 2 to the %s", words.Count(len(rows), "row"))
	}
	var parts [][]int
	switch o.Scheme {
	case KFold:
		parts = slices.Collect(slices.Chunk(rows, 1))
	case Blocks, Forward:
		along, err := o.columns(inputs)
		if err != nil {
			return nil, err
		}
		if o.Scheme == Forward {
			return stretches(rows, along[max(0, slices.IndexFunc(along, func(c krig.Column) bool { return c.Date }))].Values, count), nil
		}
		const blocksPerFold = 4
		parts = blocks(rows, along, blocksPerFold*count)
	default:
		return nil, fmt.Errorf("no scheme %q; %s", o.Scheme, words.Hint(string(o.Scheme), []string{"loo", "kfold", "blocks", "forward"}))
	}
	folds := make([][]int, count)
	for i, k := range rand.New(rand.NewPCG(o.Seed, 1)).Perm(len(parts)) {
		folds[i%count] = append(folds[i%count], parts[k]...)
	}
	return folds, nil
}

func (o Options) columns(inputs krig.Table) (krig.Table, error) {
	numeric := slices.DeleteFunc(slices.Clone(inputs), func(c krig.Column) bool { return c.Text != nil })
	if len(numeric) == 0 {
		return nil, errors.New("the model has no numeric input to cut along")
	}
	var along krig.Table
	for _, name := range o.Along {
		c, err := numeric.Column(name)
		if err != nil {
			return nil, err
		}
		along = append(along, c)
	}
	if along == nil {
		return numeric, nil
	}
	return along, nil
}

// cut sorts rows by a value, and finds the first place from a given one that parts no
// equal values.
func cut(rows []int, values []float64, at int) int {
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	for at > 0 && at < len(rows) && values[rows[at]] == values[rows[at-1]] {
		at++
	}
	return at
}

// stretches returns the earlier half of the rows, and then the rest in so many parts.
func stretches(rows []int, time []float64, count int) (parts [][]int) {
	from := 0
	for k := range count + 1 {
		to := max(from, cut(rows, time, len(rows)*(count+k)/(2*count)))
		parts, from = append(parts, rows[from:to]), to
	}
	return parts
}

// blocks splits rows again and again along the column in which they are widest, for its
// whole range.
func blocks(rows []int, along krig.Table, count int) [][]int {
	var widest []float64
	most := 0.0
	for _, c := range along {
		byValue := func(a, b int) int { return cmp.Compare(c.Values[a], c.Values[b]) }
		width := (c.Values[slices.MaxFunc(rows, byValue)] - c.Values[slices.MinFunc(rows, byValue)]) / (floats.Max(c.Values) - floats.Min(c.Values))
		if width > most {
			widest, most = c.Values, width
		}
	}
	if count == 1 || widest == nil {
		return [][]int{rows}
	}
	at := cut(rows, widest, max(1, len(rows)*(count/2)/count))
	for at == len(rows) || widest[rows[at]] == widest[rows[at-1]] {
		at--
	}
	return append(blocks(rows[:at], along, count/2), blocks(rows[at:], along, count-count/2)...)
}
