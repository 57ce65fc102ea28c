package fill

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/krig/krig"
)

// A Field is a grid with its gaps filled. A cell that stays empty has NaN throughout.
//
// A filled cell has a mean and sds as in a [krig.Prediction]. An observed cell keeps its
// value, so its SD is the noise and its SDObs is √2 times that.
type Field struct {
	Values, SD, SDObs []float64
	// Samples are fields that could have been measured. They too keep the observed values.
	Samples [][]float64
}

func newField(cells, samples int, value float64) *Field {
	all := make([][]float64, 3+samples)
	for i := range all {
		all[i] = slices.Repeat([]float64{value}, cells)
	}
	return &Field{all[0], all[1], all[2], all[3:]}
}

func (f *Field) layers() [][]float64 {
	return append([][]float64{f.Values, f.SD, f.SDObs}, f.Samples...)
}

func (f *Field) extend(more *Field) {
	f.Values, f.SD, f.SDObs = append(f.Values, more.Values...), append(f.SD, more.SD...), append(f.SDObs, more.SDObs...)
	for k, sample := range more.Samples {
		f.Samples[k] = append(f.Samples[k], sample...)
	}
}

// TileOptions say what else a tile gives.
type TileOptions struct {
	Samples int
	Seed    uint64 // each tile needs its own
	// Choice is the one that the model came with. Without it the tile has the model's own
	// predictions: no patterns, bounds or calibration, and no screening for missed cloud.
	Choice *Choice
}

// Tile fills part of a window of a grid, given the model that [Choose] made for the whole.
// It uses the window's observed cells, and for the long scales the model's own rows. Any patterns
// are learnt from the window.
//
// Parts that merely abut can show a faint seam in a wide gap. [Fill] reaches 8 cells into
// each neighbouring part and averages the two with weights that change linearly. Its windows
// reach 96 cells and 3 steps beyond their parts, or with patterns 32 cells and 8 steps.
func Tile(ctx context.Context, m *krig.Model, window Grid, part Box, o TileOptions) (*Field, error) {
	g, err := window.checked()
	if err == nil {
		g, err = g.suit(m)
	}
	if err != nil {
		return nil, err
	}
	for axis, to := range g.whole().To {
		if part.From[axis] < 0 || part.From[axis] >= part.To[axis] || part.To[axis] > to {
			return nil, errors.New("the part is empty, or not inside its window")
		}
	}
	if g.steps() > 1 && !g.timed(m) {
		return nil, errors.New("the model has no time among its inputs, so it fills one step at a time")
	}
	o.Samples = max(o.Samples, 0)
	t := tile{Grid: g, model: m, scale: scaleOf(m), part: g.cells(part), Field: newField(part.len(), o.Samples, math.NaN())}
	return t.Field, errors.Join(t.keep(ctx), t.fill(ctx, o))
}

type tile struct {
	Grid
	*Field
	model *krig.Model
	scale scale
	part  []int
}

// where lists some cells of the part, and their places in it.
func (t *tile) where(is func(cell int) bool) (cells, places []int) {
	for i, cell := range t.part {
		if is(cell) {
			cells, places = append(cells, cell), append(places, i)
		}
	}
	return cells, places
}

// keep copies the observed cells.
func (t *tile) keep(ctx context.Context) error {
	cells, places := t.where(func(cell int) bool { return finite(t.Grid.Values[cell]) })
	noise, err := t.noise(ctx, t.table(cells, t.inputs()))
	for k, sd := range noise {
		i, v := places[k], t.Grid.Values[cells[k]]
		if t.scale == logScale {
			sd = math.Abs(v) * math.Sqrt(math.Expm1(sd*sd))
		}
		if t.masked(cells[k]) {
			sd = math.NaN()
		}
		t.Field.Values[i], t.SD[i], t.SDObs[i] = v, sd, math.Sqrt2*sd
		for _, sample := range t.Samples {
			sample[i] = v
		}
	}
	return err
}

// noise returns its sd at some points: on the model's scale if it has one, and else in the data's units.
func (t *tile) noise(ctx context.Context, points krig.Table) ([]float64, error) {
	if t.scale != otherScale || points.Len() == 0 {
		return t.model.Noise(points)
	}
	p, err := t.model.Predict(ctx, points, krig.PredictOptions{})
	if err != nil {
		return nil, err
	}
	noise := make([]float64, len(p.SD))
	for i, sd := range p.SD {
		noise[i] = math.Sqrt(max(0, p.SDObs[i]*p.SDObs[i]-sd*sd))
	}
	return noise, nil
}

func (t *tile) fill(ctx context.Context, o TileOptions) (err error) {
	gaps, places := t.where(t.gap)
	if len(gaps) == 0 {
		return nil
	}
	var filled *Field
	if o.Choice == nil || o.Choice.recipe == nil {
		filled, err = t.krigeGaps(ctx, t.model, t.known(t.scale, nil), gaps, o)
	} else {
		filled, err = t.follow(ctx, o.Choice.recipe, gaps, o)
	}
	if err != nil {
		return err
	}
	results := filled.layers()
	for k, layer := range t.layers() {
		for j, i := range places {
			layer[i] = results[k][j]
		}
	}
	return nil
}

// follow predicts the gaps by a recipe.
func (t *tile) follow(ctx context.Context, r *recipe, gaps []int, o TileOptions) (f *Field, err error) {
	known := t.known(t.scale, t.suspects())
	var s *series
	if r.residuals != nil {
		if s, err = t.learn(ctx, t.model, known); err != nil {
			return nil, err
		}
	}
	byKernel, byPatterns := newEstimate(len(gaps), o.Samples), newEstimate(len(gaps), o.Samples)
	rough := known
	if s != nil {
		if byPatterns, err = s.estimate(ctx, r.residuals, gaps, o); err != nil {
			return nil, err
		}
		if r.byResiduals() {
			rough = s.residuals
		}
	}
	settings := t.settings(rough, gaps)

	var needed []int // the kernel is not asked where it has no share
	for i, n := range byPatterns.cells {
		if r.blendFor(settings[i]).Share < 1 || math.IsNaN(n.centre) {
			needed = append(needed, i)
		}
	}
	kriged, err := t.krigeGaps(ctx, t.model, known, pick(gaps, needed), o)
	if err != nil {
		return nil, err
	}
	for row, i := range needed {
		byKernel.put(i, t.scale, kriged, row)
	}

	f = newField(len(gaps), o.Samples, 0)
	for i, setting := range settings {
		n, share := r.predict(byKernel.cells[i], byPatterns.cells[i], setting)
		f.Values[i], f.SD[i], f.SDObs[i] = t.scale.moments(n)
		f.Values[i] = r.clamp(f.Values[i])
		for k, sample := range f.Samples { // the two draws are independent, so roots keep their variance
			deviate := math.Sqrt(1-share)*byKernel.deviates[k][i] + math.Sqrt(share)*byPatterns.deviates[k][i]
			sample[i] = r.clamp(t.scale.undo(n.centre + n.sdObs*deviate))
		}
	}
	return f, nil
}
