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
// A filled cell has the mean and the sds of a [krig.Prediction]. An observed cell keeps its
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

// TileOptions say what else a tile gives.
type TileOptions struct {
	Samples int
	Seed    uint64 // each tile needs its own
}

// Tile fills part of a window of a grid, given the model that [Choose] made for the whole.
// It uses the window's observed cells, and for the long scales the model's own rows.
//
// Parts that merely abut can show a faint seam in a wide gap. [Fill] reaches 8 cells into
// each neighbouring part and averages the two with weights that change linearly. Its
// windows reach 96 cells and 3 steps beyond their parts.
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
	if g.steps() > 1 && !slices.Contains(m.Summary().X, g.Time.Name) {
		return nil, errors.New("the model has no time among its inputs, so it fills one step at a time")
	}
	t := tile{Grid: g, model: m, summary: m.Summary(), part: g.cells(part), Field: newField(part.len(), max(o.Samples, 0), math.NaN())}
	return t.Field, errors.Join(t.keep(), t.fill(ctx, o))
}

type tile struct {
	Grid
	*Field
	model   *krig.Model
	summary krig.Summary
	part    []int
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
func (t *tile) keep() error {
	cells, places := t.where(func(cell int) bool { return finite(t.Grid.Values[cell]) })
	noise, err := t.model.Noise(t.table(cells, t.summary.X))
	for k, sd := range noise {
		i, v := places[k], t.Grid.Values[cells[k]]
		if t.summary.Transform == "log" {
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

func (t *tile) fill(ctx context.Context, o TileOptions) error {
	gaps, places := t.where(t.gap)
	if len(gaps) == 0 {
		return nil
	}
	local, err := t.model.Condition(ctx, t.withModelRows(t.measurements(t.near(gaps), t.summary.X)))
	if err != nil {
		return err
	}
	points := t.table(gaps, t.summary.X)
	p, err := local.Predict(ctx, points, krig.PredictOptions{Together: true})
	if err != nil {
		return err
	}
	results := [][]float64{p.Mean, p.SD, p.SDObs}
	if len(t.Samples) > 0 {
		samples, err := local.Sample(ctx, points, krig.SampleOptions{N: o.Samples, Seed: o.Seed, Noise: true, Together: true})
		if err != nil {
			return err
		}
		for _, c := range samples {
			results = append(results, c.Values)
		}
	}
	for k, layer := range t.layers() {
		for j, i := range places {
			layer[i] = results[k][j]
		}
	}
	return nil
}

// near lists the observed cells that matter to some gaps: all that are close, and ever
// fewer with distance.
func (t *tile) near(gaps []int) (cells []int) {
	const few = 20_000
	all, distances := t.count(t.observed) <= few, t.distances(gaps)
	for cell, d := range distances {
		stride := 1
		for reach := 8; int(d) > reach && !all; reach *= 3 {
			stride *= 2
		}
		at := t.at(cell)
		if (at[1]+at[0])%stride == 0 && at[2]%stride == 0 && t.observed(cell) && (t.Grid.Values[cell] > 0 || t.summary.Transform != "log") {
			cells = append(cells, cell)
		}
	}
	return cells
}

// distances returns how many rows and columns each cell is from the nearest of some, up to
// 200. A step counts as 4.
func (g *Grid) distances(from []int) []uint8 {
	d := slices.Repeat([]uint8{200}, len(g.Values))
	for _, cell := range from {
		d[cell] = 0
	}
	for axis, stride := range [3]int{g.Rows * g.Cols, g.Cols, 1} {
		cost := [3]uint8{4, 1, 1}[axis]
		for cell := range d {
			if g.at(cell)[axis] > 0 {
				d[cell] = min(d[cell], d[cell-stride]+cost)
			}
		}
		for cell := range slices.Backward(d) {
			if g.at(cell)[axis] > 0 {
				d[cell-stride] = min(d[cell-stride], d[cell]+cost)
			}
		}
	}
	return d
}

// withModelRows adds a few thousand of the model's rows to a table that lacks them.
func (t *tile) withModelRows(table krig.Table) krig.Table {
	inputs, y := t.model.Data()
	own := slices.Concat(inputs, krig.Table{{Values: y}})
	key := func(table krig.Table, row int) (k [4]float64) {
		for j, c := range table[:min(len(table), len(k))] {
			k[j] = c.Values[row]
		}
		if len(table) <= len(k) { // a transform may have rounded the value
			k[len(table)-1] = 0
		}
		return k
	}
	var rows []int
	lacking := map[[4]float64]bool{}
	for row := 0; row < len(y); row += 1 + len(y)/8000 {
		rows, lacking[key(own, row)] = append(rows, row), true
	}
	for row := range table.Len() {
		delete(lacking, key(table, row))
	}
	rows = slices.DeleteFunc(rows, func(row int) bool { return !lacking[key(own, row)] })
	for j := range table {
		table[j].Values = append(table[j].Values, pick(own[j].Values, rows)...)
	}
	return table
}
