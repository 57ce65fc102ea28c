package steer

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/syntax"
)

// consult takes up one measured column of a fitted model, and says what it made of it.
//
// The model serves as it is, unless it has wild values or does not read a log axis on its
// logarithm. If its kernel was krig's own choice, the column is then fitted afresh.
func (s *search) consult(ctx context.Context, model *krig.Model, name string, targets []string) (said []string, err error) {
	summary := model.Summary()
	automatic := len(summary.Candidates) > 0 && gaussian(summary.Likelihood)
	r := s.resultsOf(model, name)

	w := noWarp
	if t := s.tolerance(name, targets); t != nil && s.warps(automatic) && gaussian(summary.Likelihood) {
		if w, err = r.warp(ctx, name, *t); err != nil {
			return nil, err
		}
	}
	text := w.describe(name, r.values(name))
	afresh := text != ""
	if afresh {
		said = append(said, text)
		s.discard(r.points, r.values(name), w)
	} else {
		w = noWarp
	}
	if axis := s.unmodelledLogarithm(summary); axis != "" && automatic && s.checkLogarithms(r.points) == nil {
		afresh = true
		said = append(said, fmt.Sprintf("the model is fitted afresh on the logarithm of %s; fit it with --x 'log(%[1]s)' to have it used as it is", axis))
	} else if axis != "" {
		said = append(said, fmt.Sprintf("%s is searched on its logarithm, but the model was not fitted with --x 'log(%[1]s)'", axis))
	}

	r = r.tamed(name, w)
	if afresh {
		o := krig.Options{X: s.names(), Y: []string{name}, Seed: s.Seed}
		if s.checkLogarithms(r.points) == nil {
			o.X = s.modelInputs()
		}
		if model, err = krig.Fit(ctx, r.table(0), surrogate(o)); err != nil {
			return nil, err
		}
	}
	s.believe(model, name, r.values(name), targets)
	return said, ctx.Err()
}

// resultsOf returns a model's measurements of one column.
func (s *search) resultsOf(model *krig.Model, name string) *results {
	data, y := model.Data()
	inputs := len(s.axes)
	for row := range y {
		stacked := len(data) > inputs
		if stacked && data[inputs].Text[row] != name {
			y[row] = math.NaN()
		}
	}
	all := results{points: s.measured, inputs: data[:inputs], y: krig.Table{{Name: name, Values: y}}}
	all.noise.Values = slices.Repeat([]float64{math.NaN()}, len(y))
	return all.of([]string{name})
}

// unmodelledLogarithm names a log axis that a model's kernel reads as it is, if there is one.
func (d *domain) unmodelledLogarithm(summary krig.Summary) string {
	for _, a := range d.axes {
		argument := "(" + syntax.NewName(a.Name).String() + ")"
		if a.Log && !strings.Contains(summary.Kernel, "log"+argument) && !strings.Contains(summary.Kernel, "log10"+argument) {
			return a.Name
		}
	}
	return ""
}
