package fill

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/tiling"
)

// An estimate has a prediction for each of some cells, and for each sample a standard normal
// deviate. A cell that it says nothing of has a centre of NaN.
type estimate struct {
	cells    []normal
	deviates [][]float64
}

func newEstimate(cells, samples int) estimate {
	e := estimate{cells: slices.Repeat([]normal{{centre: math.NaN()}}, cells)}
	for range samples {
		e.deviates = append(e.deviates, make([]float64, cells))
	}
	return e
}

// put sets one cell from a row of a field in the data's units.
func (e estimate) put(i int, s scale, f *Field, row int) {
	n := s.normal(f.Values[row], f.SD[row], f.SDObs[row])
	e.cells[i] = n
	for k, sample := range f.Samples {
		e.deviates[k][i] = (s.apply(sample[row]) - n.centre) / max(n.sdObs, math.SmallestNonzeroFloat64)
	}
}

// krige predicts some points from some rows, with a model's parameters.
func krige(ctx context.Context, m *krig.Model, rows, points krig.Table, o TileOptions) (*Field, *krig.Prediction, error) {
	local, err := m.Condition(ctx, rows)
	if err != nil {
		return nil, nil, err
	}
	p, err := local.Predict(ctx, points, krig.PredictOptions{Together: true})
	if err != nil {
		return nil, nil, err
	}
	f := &Field{Values: p.Mean, SD: p.SD, SDObs: p.SDObs}
	if o.Samples > 0 {
		samples, err := local.Sample(ctx, points, krig.SampleOptions{N: o.Samples, Seed: o.Seed, Noise: true, Together: true})
		if err != nil {
			return nil, nil, err
		}
		for _, c := range samples {
			f.Samples = append(f.Samples, c.Values)
		}
	}
	return f, p, nil
}

// krigeGaps predicts some cells, which are in order, from the known ones around them and the model's
// own rows. It takes a deep window a slab of steps at a time.
func (g *Grid) krigeGaps(ctx context.Context, m *krig.Model, known []float64, gaps []int, o TileOptions) (*Field, error) {
	all, inputs, area := newField(0, o.Samples, 0), inputsOf(m), g.Rows*g.Cols
	for len(gaps) > 0 {
		count := len(gaps)
		if count > tiling.Wide.Cells {
			count, _ = slices.BinarySearch(gaps, (gaps[tiling.Wide.Cells-1]/area+1)*area)
		}
		rows := withModelRows(m, g.measurements(g.near(known, gaps[:count], fewCells), inputs))
		f, _, err := krige(ctx, m, rows, g.table(gaps[:count], inputs), o)
		if err != nil {
			return nil, err
		}
		all.extend(f)
		gaps = gaps[count:]
		o.Seed += 1 << 16
	}
	return all, nil
}

const (
	// All the known cells within so many of a gap are used. At each further factor of thinning,
	// every other row and column is left out.
	nearReach, thinning = 8, 3
	// A step counts as so many cells.
	stepDistance = 4
	// So few known cells are all used. Residuals have short lengths, so fewer of them matter.
	fewCells, fewResiduals = 20_000, 3000
	// So many of a model's own rows join those of a window.
	modelRows = 8000
)

// near lists the known cells that matter to some gaps: all that are close, and ever
// fewer with distance, unless there are only a few.
func (g *Grid) near(known []float64, gaps []int, few int) (cells []int) {
	count := 0
	for _, v := range known {
		if finite(v) {
			count++
		}
	}
	area, halo := g.Rows*g.Cols, tiling.Wide.Halo[0]
	first, last := max(gaps[0]/area-halo, 0), min(gaps[len(gaps)-1]/area+halo, g.steps()-1)
	for i, d := range g.distances(gaps, first, last) {
		cell := first*area + i
		if !finite(known[cell]) {
			continue
		}
		stride := 1
		for reach := nearReach; int(d) > reach && count > few; reach *= thinning {
			stride *= 2
		}
		if at := g.at(cell); (at[1]+at[0])%stride == 0 && at[2]%stride == 0 {
			cells = append(cells, cell)
		}
	}
	return cells
}

// distances returns how far each cell of some steps is from the nearest of some cells among
// them, in moves along the axes.
func (g *Grid) distances(from []int, first, last int) (d []int32) {
	shape, area := g.plane(), g.Rows*g.Cols
	sources := make([]bool, (last-first+1)*area)
	for _, cell := range from {
		sources[cell-first*area] = true
	}
	for step := range slices.Chunk(sources, area) {
		d = append(d, shape.Distances(func(place int) bool { return step[place] })...)
	}
	for i := area; i < len(d); i++ {
		d[i] = min(d[i], d[i-area]+stepDistance)
	}
	for i := len(d) - area - 1; i >= 0; i-- {
		d[i] = min(d[i], d[i+area]+stepDistance)
	}
	return d
}

// inputsOf names the columns that a model needs of each cell.
func inputsOf(m *krig.Model) []string {
	s := m.Summary()
	if s.ExposureColumn != "" {
		return append(slices.Clip(s.X), s.ExposureColumn)
	}
	return slices.Clip(s.X)
}

// withModelRows adds a few thousand of a model's rows to a table that lacks them.
func withModelRows(m *krig.Model, table krig.Table) krig.Table {
	if m.Summary().ExposureColumn != "" { // which its rows come without
		return table
	}
	inputs, y := m.Data()
	own := slices.Concat(inputs, krig.Table{{Values: y}})
	key := func(table krig.Table, row int) (k [4]float64) {
		for j, c := range table[:min(len(table)-1, len(k))] { // not the value, which a transform may have rounded
			k[j] = c.Values[row]
		}
		return k
	}
	var rows []int
	lacking := map[[4]float64]bool{}
	for row := 0; row < len(y); row += 1 + len(y)/modelRows {
		rows, lacking[key(own, row)] = append(rows, row), true
	}
	for row := range table.Len() {
		delete(lacking, key(table, row))
	}
	rows = slices.DeleteFunc(rows, func(row int) bool { return !lacking[key(own, row)] })
	return join(table, take(own, rows))
}
