package fill

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/tiling"
)

const (
	// modelCells is the number of cells that a model holds.
	modelCells = 30_000
	// The check has up to so many blocks, with about so many observed cells in all. A series needs
	// more than an image, as its patterns are learnt from steps that are not checked too.
	checkBlocks, imageCheckCells, seriesCheckCells = 4, 250_000, 600_000
)

// The last columns of a survey, after the inputs and the values.
const (
	fittedColumn  = iota // 0, or the share of the model's cells that first includes this one
	hiddenColumn         // 1 if the check hides it
	blockColumn          // 0, or a number that tells its block from others
	stepColumn           // in its block
	rowColumn            //
	colColumn            //
	suspectColumn        // 1 if it may be missed cloud
	countColumn          // adds up to the number of such cells in the whole grid
)

var surveyColumns = []string{"krig fitted", "krig hidden", "krig block", "krig step", "krig row", "krig col", "krig suspect", "krig suspects"}

// Survey returns the few cells of a chunk that [Choose] needs. Join the surveys row after
// row. From and to are the shares of the whole grid's observed cells that have been seen
// before this chunk and after it, from 0 to 1. Each chunk needs a seed of its own, and should
// hold many steps, as patterns are tried within it.
//
// Half of the cells to fit are scattered and half are in small patches, so that they show
// both long scales and short. The others are blocks in which some cells are hidden, and the
// chunk's least and greatest.
func Survey(chunk Grid, from, to float64, seed uint64) (krig.Table, error) {
	g, err := chunk.checked()
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(seed, 0))
	fitted, ranks := g.spread((to-from)*modelCells, random)
	boxes, worth := g.blocks(math.Round(checkBlocks*to)-math.Round(checkBlocks*from), random)
	cells := slices.Concat(fitted, g.extremes())
	for _, b := range boxes {
		cells = append(cells, slices.DeleteFunc(g.cells(b), func(cell int) bool { return !g.observed(cell) })...)
	}
	slices.Sort(cells)
	cells = slices.Compact(cells)

	var marks krig.Table
	for _, name := range surveyColumns {
		marks = append(marks, krig.Column{Name: name, Values: make([]float64, len(cells))})
	}
	mark := func(cell, column int, values ...float64) {
		if row, found := slices.BinarySearch(cells, cell); found {
			for j, v := range values {
				marks[column+j].Values[row] = v
			}
		}
	}
	for i, cell := range fitted {
		mark(cell, fittedColumn, ranks[i])
	}
	for _, b := range boxes {
		window, own, number := g.window(b), g.cells(b), float64(1+random.Uint64N(1<<52))
		for i, cell := range own {
			at := window.at(i)
			mark(cell, blockColumn, number, float64(at[0]), float64(at[1]), float64(at[2]))
		}
		for _, i := range window.hide(worth, random) {
			mark(own[i], hiddenColumn, 1)
		}
	}
	suspects := g.suspects()
	for _, cell := range suspects {
		mark(cell, suspectColumn, 1)
	}
	if len(cells) > 0 {
		mark(cells[0], countColumn, float64(len(suspects)))
	}
	return append(g.measurements(cells, g.inputs()), marks...), nil
}

// survey joins those of the chunks, as a cluster would.
func (g *Grid) survey(seed uint64) (all krig.Table, err error) {
	total, seen := g.count(g.observed), 0
	if total == 0 {
		return nil, fmt.Errorf("%s has no observed cell", g.Name)
	}
	chunks := tiling.ForSurvey(g.whole().To)
	for i := range chunks.Len() {
		chunk, before := g.window(Box(chunks.Core(i))), seen
		seen += chunk.count(chunk.observed)
		if seen == before {
			continue
		}
		part, err := Survey(chunk, float64(before)/float64(total), float64(seen)/float64(total), seed+uint64(i))
		if err != nil {
			return nil, err
		}
		all = join(all, part)
	}
	return all, nil
}

// join adds rows to a table, which it may change.
func join(t, more krig.Table) krig.Table {
	if t == nil {
		return more
	}
	for j := range t {
		t[j].Values = append(t[j].Values, more[j].Values...)
	}
	return t
}

func take(t krig.Table, rows []int) (part krig.Table) {
	for _, c := range t {
		part = append(part, krig.Column{Name: c.Name, Date: c.Date, Values: pick(c.Values, rows)})
	}
	return part
}

// extremes lists the observed cells with the least and the greatest value.
func (g *Grid) extremes() (cells []int) {
	for cell, v := range g.Values {
		switch {
		case !g.observed(cell):
		case cells == nil:
			cells = []int{cell, cell}
		case v < g.Values[cells[0]]:
			cells[0] = cell
		case v > g.Values[cells[1]]:
			cells[1] = cell
		}
	}
	return cells
}

// spread lists about so many observed cells, in order. Those whose rank is at most some share
// are a spread of the same kind, with about that share of them.
func (g *Grid) spread(count float64, random *rand.Rand) (cells []int, ranks []float64) {
	const patchSteps, patchSide = 3, 6
	share, salt := min(1, count/float64(g.count(g.observed))), random.Uint64()
	luck := func(key int) float64 { return float64(rand.NewPCG(salt, uint64(key)).Uint64()>>11) / (1 << 53) }
	for cell := range g.Values {
		if !g.observed(cell) {
			continue
		}
		at := g.at(cell)
		patch := (at[0]/patchSteps*g.Rows+at[1]/patchSide)*g.Cols + at[2]/patchSide
		best := max(luck(cell), luck(^patch))
		if rank := (1 - best*best) / share; rank <= 1 { // the square of the greater of two is uniform
			cells, ranks = append(cells, cell), append(ranks, rank)
		}
	}
	return cells, ranks
}

// blocks returns boxes that make so many of the check's blocks, and the share of the whole check
// that each is.
func (g *Grid) blocks(count float64, random *rand.Rand) (boxes []Box, worth float64) {
	size := tiling.Size{Cells: imageCheckCells / checkBlocks, Steps: 1}
	if g.steps() > 1 {
		size = tiling.Size{Cells: seriesCheckCells / checkBlocks, Steps: tiling.Deep.Steps}
	}
	left := int(count) * size.Cells
	if count > 0 && g.count(g.observed) <= left {
		return []Box{g.whole()}, count / checkBlocks
	}
	all := tiling.New(g.whole().To, size, false)
	for _, i := range random.Perm(all.Len()) {
		if left < size.Cells/2 {
			break
		}
		block := g.window(Box(all.Core(i)))
		if observed := block.count(block.observed); observed > 0 {
			boxes, left = append(boxes, Box(all.Core(i))), left-max(observed, len(block.Values)/3)
		}
	}
	return boxes, count / checkBlocks / float64(len(boxes))
}

// A surveyed is a survey as it is read.
type surveyed struct {
	cells krig.Table // the inputs, and then the values
	marks [][]float64
	axes  int // the number of inputs that are not covariates
}

func readSurvey(survey krig.Table, steps bool) (surveyed, error) {
	s, own := surveyed{axes: 2}, len(survey)-len(surveyColumns)
	if steps {
		s.axes++
	}
	ragged := slices.ContainsFunc(survey, func(c krig.Column) bool { return len(c.Values) != survey.Len() })
	if own <= s.axes || survey[own].Name != surveyColumns[0] || ragged {
		return s, errors.New("the table is not a survey")
	}
	s.cells = survey[:own]
	for _, c := range survey[own:] {
		s.marks = append(s.marks, c.Values)
	}
	return s, nil
}

func (s surveyed) values() krig.Column { return s.cells[len(s.cells)-1] }

// blocks rebuilds those of the check from some rows. Their steps with no row are left out.
func (s surveyed) blocks(rows []int) (blocks []block) {
	var numbers []float64
	members := map[float64][]int{}
	for _, row := range rows {
		number := s.marks[blockColumn][row]
		if number != 0 && members[number] == nil {
			numbers = append(numbers, number)
		}
		members[number] = append(members[number], row)
	}
	for _, number := range numbers {
		if b := s.block(members[number]); len(b.hidden) > 0 {
			blocks = append(blocks, b)
		}
	}
	return blocks
}

func (s surveyed) block(rows []int) (b block) {
	step, row, col := pick(s.marks[stepColumn], rows), pick(s.marks[rowColumn], rows), pick(s.marks[colColumn], rows)
	steps := slices.Compact(slices.Sorted(slices.Values(step)))
	b.Rows, b.Cols = int(slices.Max(row))+1, int(slices.Max(col))+1
	area, cells := b.Rows*b.Cols, make([]int, len(rows))
	for i := range rows {
		k, _ := slices.BinarySearch(steps, step[i])
		cells[i] = k*area + int(row[i])*b.Cols + int(col[i])
	}
	// lay puts a column's values at their cells, of which each run of some length shares one.
	lay := func(c krig.Column, count, run int) krig.Column {
		laid := krig.Column{Name: c.Name, Date: c.Date, Values: slices.Repeat([]float64{math.NaN()}, count)}
		for i, row := range rows {
			laid.Values[cells[i]/run%count] = c.Values[row]
		}
		return laid
	}
	b.X, b.Y = lay(s.cells[0], area, 1), lay(s.cells[1], area, 1)
	if s.axes == 3 {
		b.Time = lay(s.cells[2], len(steps), area)
	}
	for _, c := range s.cells[s.axes : len(s.cells)-1] {
		b.Covariates = append(b.Covariates, lay(c, len(steps)*area, 1))
	}
	b.Name, b.Values = s.values().Name, lay(s.values(), len(steps)*area, 1).Values
	for i, row := range rows {
		if s.marks[hiddenColumn][row] == 1 {
			b.hidden, b.truth = append(b.hidden, cells[i]), append(b.truth, b.Values[cells[i]])
			b.Values[cells[i]] = math.NaN()
		}
	}
	return b
}
