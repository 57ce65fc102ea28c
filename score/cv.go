package score

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/heldout"
	"github.com/krig/krig/internal/words"
)

// A Scheme is a way to hold rows out.
type Scheme string

// The schemes.
const (
	LeaveOneOut Scheme = "loo"     // each place in turn: all the rows that have the same inputs
	Rows        Scheme = "rows"    // each row in turn, even if its replicates stay
	KFold       Scheme = "kfold"   // random folds of places
	Blocks      Scheme = "blocks"  // folds made of compact blocks of the inputs
	Forward     Scheme = "forward" // each later stretch from all that came before it
)

// Options say how to cross-validate. The zero value leaves one place out at a time.
type Options struct {
	Scheme Scheme
	Folds  int // 5 by default
	// Along names the inputs that blocks are cut along, by default all the numeric ones,
	// or the one that orders time, by default a date or else the first.
	Along []string
	Seed  uint64

	// Group names columns. Rows that agree in them all are held out together, under any scheme
	// but Rows. Each is a column of Data, an input, or one of [krig.Model.Groups].
	Group []string
	// Data has columns of the table that was fitted, with all its rows in their order.
	Data krig.Table
}

// CrossValidate scores a model on its own data. The kernel's parameters stay as they
// were fitted to all the rows, which flatters a model that has many.
func CrossValidate(ctx context.Context, m *krig.Model, o Options) (Scores, error) {
	inputs, y := m.Data()
	if len(y) < 2 {
		return Scores{}, errors.New("cross-validation needs at least two rows")
	}
	o.Scheme = cmp.Or(o.Scheme, LeaveOneOut)
	groups, note, err := o.groups(m, inputs)
	if err != nil {
		return Scores{}, err
	}
	parts, err := o.predict(ctx, m, inputs, groups)
	if err != nil {
		return Scores{}, err
	}
	t, rows := newTally(m), m.Rows()
	t.warn(note)
	if len(o.Group) == 0 && o.Scheme != Blocks && o.Scheme != Forward {
		spacing, err := heldout.MeasureSpacing(ctx, inputs)
		if err != nil {
			return Scores{}, err
		}
		t.warn(spacing.Warning())
	}
	for _, part := range parts {
		t.add(part.Prediction, func(i int) measurement {
			row := part.Rows[i]
			switch {
			case row < 0:
				return measurement{y: math.NaN()}
			case t.several:
				return measurement{inputs[len(inputs)-1].Text[row], y[row], rows[row].Censored}
			}
			return measurement{y: y[row], censored: rows[row].Censored}
		})
	}
	return t.scores()
}

func (o Options) predict(ctx context.Context, m *krig.Model, inputs krig.Table, groups [][]int) (parts []heldout.Part, err error) {
	if o.Scheme == LeaveOneOut || o.Scheme == Rows {
		return heldout.Each(ctx, m, groups, o.Seed)
	}
	folds, err := o.split(inputs, groups)
	if err != nil {
		return nil, err
	}
	for k, unknown := range folds {
		known := slices.Concat(folds[:k]...)
		if o.Scheme != Forward {
			known = append(known, slices.Concat(folds[k+1:]...)...)
		}
		if len(known) == 0 || len(unknown) == 0 {
			continue
		}
		slices.Sort(known)
		p, err := m.Holdout(ctx, known, unknown)
		if err != nil {
			return nil, err
		}
		parts = append(parts, heldout.Part{Prediction: p, Rows: unknown})
	}
	return parts, nil
}

func upTo(n int) []int {
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	return rows
}

// split makes folds that part no group.
func (o Options) split(inputs krig.Table, groups [][]int) ([][]int, error) {
	count, rows := cmp.Or(o.Folds, min(5, inputs.Len())), upTo(inputs.Len())
	switch {
	case count < 2 || count > len(rows):
		return nil, fmt.Errorf("the number of folds must be from 2 to the %s", words.Count(len(rows), "row"))
	case o.Scheme == KFold:
		return heldout.Deal(groups, count, o.Seed), nil
	case o.Scheme != Blocks && o.Scheme != Forward:
		return nil, fmt.Errorf("no scheme %q; %s", o.Scheme, words.Hint(string(o.Scheme), []string{"loo", "rows", "kfold", "blocks", "forward"}))
	}
	along, err := o.columns(inputs)
	if err != nil {
		return nil, err
	}
	along = atCentres(along, groups)
	if o.Scheme == Forward {
		time := max(0, slices.IndexFunc(along, func(c krig.Column) bool { return c.Date }))
		return stretches(rows, along[time].Values, count), nil
	}
	const blocksPerFold = 4
	return heldout.Deal(blocks(rows, along, blocksPerFold*count), count, o.Seed), nil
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
