package fill

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// The steps of a series that are partly hidden hold about so many observed cells, in the whole
	// check. They are at least so many, if the series has them.
	hiddenStepCells, fewestHiddenSteps = 150_000, 4
	// A step lends its gaps if they cover between these shares of the field.
	leastCover, mostCover = 0.1, 0.85
	// If the series has blank steps, one is hidden whole for so many that are partly hidden.
	partlyPerWhole = 3
)

// hide lists observed cells that lie under the grid's own gaps, once those are moved: to other
// steps if there are any, and otherwise turned over or shifted. The grid is a share of the check.
func (g *Grid) hide(worth float64, random *rand.Rand) (hidden []int) {
	quarter := g.count(g.observed) / 4
	enough := min(quarter/10+1, 200)
	if g.steps() > 1 {
		hidden = g.hideByOtherSteps(worth, random)
	}
	if len(hidden) >= enough {
		return hidden
	}
	hidden = g.hideByMoving(quarter)
	if side := max(1, min(g.Rows, g.Cols)/20); len(hidden) < enough { // too few gaps to have a shape
		hidden = g.under(func(at [3]int) bool { return (at[0]+at[1]/side*3+at[2]/side)%10 == 4 })
	}
	return hidden[:min(len(hidden), quarter*4/3)]
}

// hideByOtherSteps lays the gaps of partly cloudy steps on others, of which no two are in a row, so
// that their neighbours in time stay as they are.
func (g *Grid) hideByOtherSteps(worth float64, random *rand.Rand) (hidden []int) {
	area := g.Rows * g.Cols
	observed, gaps := make([]int, g.steps()), make([]int, g.steps())
	for cell := range g.Values {
		if g.observed(cell) {
			observed[cell/area]++
		} else if g.gap(cell) {
			gaps[cell/area]++
		}
	}
	var lenders, takers []int
	blank := false
	for _, step := range random.Perm(g.steps()) {
		cover := float64(gaps[step]) / float64(gaps[step]+observed[step])
		blank = blank || cover == 1
		if cover >= leastCover && cover <= mostCover {
			lenders = append(lenders, step)
		}
		if cover <= mostCover {
			takers = append(takers, step)
		}
	}
	var taken []int
	budget := worth * hiddenStepCells
	for k, step := range takers {
		if budget < 0 && len(taken) >= fewestHiddenSteps {
			break
		}
		if slices.Contains(taken, step-1) || slices.Contains(taken, step+1) {
			continue
		}
		whole := blank && len(taken)%(partlyPerWhole+1) == partlyPerWhole
		var own []int
		for try := 0; try < len(lenders) && own == nil && !whole; try++ {
			own = g.hideStep(step, lenders[(k+try)%len(lenders)], observed[step])
		}
		for cell := step * area; whole && cell < (step+1)*area; cell++ {
			if g.observed(cell) {
				own = append(own, cell)
			}
		}
		if own != nil {
			hidden, taken, budget = append(hidden, own...), append(taken, step), budget-float64(observed[step])
		}
	}
	return hidden
}

// hideStep returns nil if the lender's gaps would leave too little of the step.
func (g *Grid) hideStep(step, lender, observed int) (hidden []int) {
	area := g.Rows * g.Cols
	for place := range area {
		if g.observed(step*area+place) && g.gap(lender*area+place) {
			hidden = append(hidden, step*area+place)
		}
	}
	if float64(len(hidden)) > mostCover*float64(observed) {
		return nil
	}
	return hidden
}

// hideByMoving turns each step's gaps over, or shifts them, whichever hides nearest so many cells.
func (g *Grid) hideByMoving(count int) (hidden []int) {
	moves := []func(row, col int) (int, int){
		func(row, col int) (int, int) { return g.Rows - 1 - row, g.Cols - 1 - col },
		func(row, col int) (int, int) { return g.Rows - 1 - row, col },
		func(row, col int) (int, int) { return row, g.Cols - 1 - col },
		func(row, col int) (int, int) { return (row + g.Rows/2) % g.Rows, (col + g.Cols/2) % g.Cols },
	}
	for _, move := range moves {
		moved := g.under(func(at [3]int) bool {
			row, col := move(at[1], at[2])
			return g.gap((at[0]*g.Rows+row)*g.Cols + col)
		})
		if len(hidden) == 0 || math.Abs(float64(len(moved)-count)) < math.Abs(float64(len(hidden)-count)) {
			hidden = moved
		}
	}
	return hidden
}

func (g *Grid) under(cloud func(at [3]int) bool) (cells []int) {
	for cell := range g.Values {
		if g.observed(cell) && cloud(g.at(cell)) {
			cells = append(cells, cell)
		}
	}
	return cells
}
