package fill

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/krig/krig"
)

// The number of cells that a model is fitted to, and the most that it is checked on.
const (
	fitCells   = 30_000
	checkCells = 250_000
)

// The last columns of a survey, after the inputs and the values.
const (
	fittedColumn = "krig fitted"
	hiddenColumn = "krig hidden"
)

// Survey returns the few cells of a chunk that [Choose] needs. Join the surveys row after
// row. From and to are the shares of the whole grid's observed cells that have been seen
// before this chunk and after it, from 0 to 1. Each chunk needs a seed of its own.
//
// Half of the cells to fit are scattered and half are in small patches, so that they show
// both long scales and short. The others are blocks in which some cells are hidden.
func Survey(chunk Grid, from, to float64, seed uint64) (krig.Table, error) {
	g, err := chunk.checked()
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(seed, 0))
	fitted, hidden := g.spread((to-from)*fitCells, random), map[int]bool{}
	cells := slices.Clone(fitted)
	for _, b := range g.blocks((math.Round(4*to)-math.Round(4*from))*checkCells/4, random) {
		block, own := g.window(b), g.cells(b)
		for _, i := range block.hide() {
			hidden[own[i]] = true
		}
		cells = append(cells, slices.DeleteFunc(own, func(cell int) bool { return !g.observed(cell) })...)
	}
	slices.Sort(cells)
	cells = slices.Compact(cells)
	flag := func(name string, is func(cell int) bool) krig.Column {
		c := krig.Column{Name: name, Values: make([]float64, len(cells))}
		for i, cell := range cells {
			if is(cell) {
				c.Values[i] = 1
			}
		}
		return c
	}
	return append(g.measurements(cells, g.inputs()),
		flag(fittedColumn, func(cell int) bool { _, ok := slices.BinarySearch(fitted, cell); return ok }),
		flag(hiddenColumn, func(cell int) bool { return hidden[cell] })), nil
}

// survey joins those of the tiles, as a cluster would.
func (g *Grid) survey(seed uint64) (all krig.Table, err error) {
	total, seen := g.count(g.observed), 0
	if total == 0 {
		return nil, fmt.Errorf("%s has no observed cell", g.Name)
	}
	for i, core := range g.partition(tileCells, tileSteps, 1) {
		chunk, before := g.window(core), seen
		if seen += chunk.count(chunk.observed); seen == before {
			continue
		}
		part, err := Survey(chunk, float64(before)/float64(total), float64(seen)/float64(total), seed+uint64(i))
		if err != nil {
			return nil, err
		}
		for j := range all {
			all[j].Values = append(all[j].Values, part[j].Values...)
		}
		if all == nil {
			all = part
		}
	}
	return all, nil
}

func (g *Grid) measurements(cells []int, inputs []string) krig.Table {
	return append(g.table(cells, inputs), krig.Column{Name: g.Name, Values: pick(g.Values, cells)})
}

// spread lists about so many observed cells, in order.
func (g *Grid) spread(count float64, random *rand.Rand) (cells []int) {
	// Each half has this chance, so that a cell has count/observed of being in either.
	chance, salt := 1-math.Sqrt(max(0, 1-count/float64(g.count(g.observed)))), random.Uint64()
	lucky := func(key int) bool { return float64(rand.NewPCG(salt, uint64(key)).Uint64()) < chance*(1<<64) }
	for cell := range g.Values {
		if at := g.at(cell); g.observed(cell) && (lucky(cell) || lucky(^((at[0]/3*g.Rows+at[1]/6)*g.Cols + at[2]/6))) {
			cells = append(cells, cell)
		}
	}
	return cells
}

// blocks returns boxes with about so many observed cells in all.
func (g *Grid) blocks(count float64, random *rand.Rand) (boxes []Box) {
	if float64(g.count(g.observed)) <= count {
		return []Box{g.whole()}
	}
	all := g.partition(checkCells/4, 6, 1)
	random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	left := count
	for _, b := range all {
		if left < checkCells/8 {
			break
		}
		if block := g.window(b); block.count(block.observed) > 0 {
			boxes, left = append(boxes, b), left-float64(max(block.count(block.observed), b.len()/3))
		}
	}
	return boxes
}

// hide lists observed cells that lie under the grid's own gaps, once those are moved: to
// other steps if there are any, and otherwise turned over or shifted. The move that hides
// nearest a quarter is used, and at most a third is hidden.
func (g *Grid) hide() (hidden []int) {
	steps, quarter := g.steps(), g.count(g.observed)/4
	moves := []func(at [3]int) [3]int{
		func(at [3]int) [3]int { return [3]int{at[0], g.Rows - 1 - at[1], g.Cols - 1 - at[2]} },
		func(at [3]int) [3]int { return [3]int{at[0], g.Rows - 1 - at[1], at[2]} },
		func(at [3]int) [3]int { return [3]int{at[0], at[1], g.Cols - 1 - at[2]} },
		func(at [3]int) [3]int { return [3]int{at[0], (at[1] + g.Rows/2) % g.Rows, (at[2] + g.Cols/2) % g.Cols} },
	}
	if steps > 1 { // every other step, so that their neighbours in time stay as they are
		hidden = g.under(func(at [3]int) bool {
			return at[0]%2 == 0 && g.gap(((at[0]+steps/2)%steps*g.Rows+at[1])*g.Cols+at[2])
		})
	}
	if enough := quarter / 10; len(hidden) <= enough {
		for _, move := range moves {
			moved := g.under(func(at [3]int) bool {
				to := move(at)
				return g.gap((to[0]*g.Rows+to[1])*g.Cols + to[2])
			})
			if math.Abs(float64(len(moved)-quarter)) < math.Abs(float64(len(hidden)-quarter)) || len(hidden) == 0 {
				hidden = moved
			}
		}
	}
	if side := max(1, min(g.Rows, g.Cols)/20); len(hidden) < min(quarter/10+1, 200) { // too few gaps to have a shape
		hidden = g.under(func(at [3]int) bool { return (at[0]+at[1]/side*3+at[2]/side)%10 == 4 })
	}
	return hidden[:min(len(hidden), quarter*4/3)]
}

func (g *Grid) under(cloud func(at [3]int) bool) (cells []int) {
	for cell := range g.Values {
		if g.observed(cell) && cloud(g.at(cell)) {
			cells = append(cells, cell)
		}
	}
	return cells
}
