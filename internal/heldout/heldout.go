// Package heldout predicts a model's own rows without them, and says how a measurement stands
// to its prediction. Scores and the report share it.
package heldout

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/krig/krig"
)

// A Part is a prediction of some rows of a model's data. A row of −1 is to be passed over.
type Part struct {
	*krig.Prediction
	Rows []int
}

// Groups lists the rows that agree in all the columns, in the order of each group's first row.
// A row with a missing value is a group of its own.
func Groups(columns krig.Table) (groups [][]int) {
	type key struct {
		group int // by the columns so far
		value float64
		text  string
	}
	of, count := make([]int, columns.Len()), 0
	for _, c := range columns {
		known := map[key]int{}
		for row := range of {
			k := key{group: of[row]}
			switch {
			case c.Text == nil:
				k.value = c.Values[row]
			case c.Text[row] == "":
				k.value = math.NaN() // which equals nothing
			default:
				k.text = c.Text[row]
			}
			group, seen := known[k]
			if !seen {
				group = len(known)
				known[k] = group
			}
			of[row] = group
		}
		count = len(known)
	}
	groups = make([][]int, count)
	for row, group := range of {
		groups[group] = append(groups[group], row)
	}
	return groups
}

// Singly puts each of n rows in a group of its own.
func Singly(n int) [][]int { return slices.Collect(slices.Chunk(upTo(n), 1)) }

// Places groups the rows that have the same inputs, unless all do.
func Places(inputs krig.Table) [][]int {
	if places := Groups(inputs); len(places) > 1 {
		return places
	}
	return Singly(inputs.Len())
}

func upTo(n int) []int {
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	return rows
}

// Deal shares groups out among so many folds, at random.
func Deal(groups [][]int, count int, seed uint64) [][]int {
	folds := make([][]int, count)
	for i, k := range rand.New(rand.NewPCG(seed, 1)).Perm(len(groups)) {
		folds[i%count] = append(folds[i%count], groups[k]...)
	}
	return folds
}

// Without predicts some of a model's n rows from all the others.
func Without(ctx context.Context, m *krig.Model, n int, unknown []int) (Part, error) {
	held := make([]bool, n)
	for _, row := range unknown {
		held[row] = true
	}
	known := slices.DeleteFunc(upTo(n), func(row int) bool { return held[row] })
	p, err := m.Holdout(ctx, known, unknown)
	return Part{p, unknown}, err
}

// mostFolds is how many times [Each] conditions a model afresh. Ten folds hide little more than
// one group does, and a small model can afford a fold for every group.
func mostFolds(s krig.Summary) int {
	const fewest, rowsInAll = 10, 20_000
	return max(fewest, rowsInAll/(s.N*max(1, s.Draws)))
}

// Each predicts every group without its own rows. Lone rows have a closed form. The other groups
// are held out one at a time, or several at once if there are more than [mostFolds].
func Each(ctx context.Context, m *krig.Model, groups [][]int, seed uint64) (parts []Part, err error) {
	summary := m.Summary()
	n := summary.N
	lone := slices.Repeat([]int{-1}, n)
	var larger [][]int
	for _, rows := range groups {
		if len(rows) == 1 {
			lone[rows[0]] = rows[0]
		} else {
			larger = append(larger, rows)
		}
	}
	if len(larger) < len(groups) {
		p, err := m.LeaveOneOut(ctx)
		if err != nil {
			return nil, err
		}
		parts = append(parts, Part{p, lone})
	}
	for _, fold := range Deal(larger, min(len(larger), mostFolds(summary)), seed) {
		part, err := Without(ctx, m, n, fold)
		if err != nil {
			return nil, err
		}
		parts = append(parts, part)
	}
	return parts, nil
}
