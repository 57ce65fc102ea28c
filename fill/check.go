package fill

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig"
	"github.com/krig/krig/score"
)

// judgedCells is the most hidden cells that are predicted. More would cost time, and tell little
// that their neighbours do not.
const judgedCells = 16_000

// A block is a part of the grid in which some observed cells have been made gaps.
type block struct {
	Grid
	hidden []int // those that are judged, in order
	truth  []float64
}

// A check predicts the hidden cells of some blocks. Its slices have an item for each, block after block.
type check struct {
	blocks       []block
	rows, points krig.Table // what a kernel is conditioned on, and the hidden cells' inputs
	truth        []float64
	steps        []float64 // their times, or 0
	// halves splits them, so that each half is calibrated by the other.
	halves []int
}

func newCheck(blocks []block, random *rand.Rand) *check {
	c, total := &check{blocks: blocks}, 0
	for _, b := range blocks {
		total += len(b.hidden)
	}
	for k := range blocks {
		b := &blocks[k]
		kept := random.Perm(len(b.hidden))[:min(len(b.hidden), len(b.hidden)*judgedCells/total+1)]
		slices.Sort(kept)
		b.hidden, b.truth = pick(b.hidden, kept), pick(b.truth, kept)
		c.rows = join(c.rows, b.measurements(b.near(b.Values, b.hidden, fewCells), b.inputs()))
		c.points = join(c.points, b.table(b.hidden, b.inputs()))
		c.truth, c.halves = append(c.truth, b.truth...), append(c.halves, b.halves()...)
		for _, cell := range b.hidden {
			time := 0.0
			if len(b.Time.Values) > 0 {
				time = b.Time.Values[b.at(cell)[0]]
			}
			c.steps = append(c.steps, time)
		}
	}
	return c
}

// halves splits the hidden cells as a chessboard does, with squares larger than most gaps.
func (b *block) halves() (halves []int) {
	const squaresAcross = 4
	side := max(1, max(b.Rows, b.Cols)/squaresAcross)
	for _, cell := range b.hidden {
		at := b.at(cell)
		halves = append(halves, (at[0]/2+at[1]/side+at[2]/side)%2)
	}
	return halves
}

func (c *check) len() int { return len(c.truth) }

// predict asks a model, which must not have been fitted to any hidden cell.
func (c *check) predict(ctx context.Context, m *krig.Model) (*krig.Prediction, error) {
	var rows krig.Table
	for _, name := range append(inputsOf(m), c.blocks[0].Name) {
		column, err := c.rows.Column(name)
		if err != nil {
			return nil, err
		}
		column.Values = slices.Clip(column.Values)
		rows = append(rows, column)
	}
	_, p, err := krige(ctx, m, withModelRows(m, rows), c.points, TileOptions{})
	return p, err
}

// A tally adds up the scores of predictions that are normal on some scale, in the data's units.
type tally struct {
	sums   score.Scores
	inside [len(levels)]int
}

var (
	levels  = [...]float64{0.5, 0.8, 0.9, 0.95, 0.99}
	reaches = [len(levels)]float64{0.6744897501960817, 1.2815515655446004, 1.6448536269514722, z95, 2.5758293035489004}
)

func (t *tally) add(s scale, r *recipe, n normal, y float64) {
	if !finite(n.centre + n.sdObs) {
		return
	}
	mean, _, _ := s.moments(n)
	sd, unit := max(n.sdObs, math.SmallestNonzeroFloat32), distuv.UnitNormal
	miss, z := y-r.clamp(mean), (s.apply(y)-n.centre)/sd
	t.sums.N++
	t.sums.RMSE += miss * miss
	t.sums.MAE += math.Abs(miss)
	t.sums.NLPD += math.Log(sd) - unit.LogProb(z)
	if s == logScale {
		t.sums.NLPD += math.Log(y)
		t.sums.CRPS += y*(2*unit.CDF(z)-1) - 2*mean*(unit.CDF(z-sd)+unit.CDF(sd/math.Sqrt2)-1)
	} else {
		t.sums.CRPS += sd * (z*(2*unit.CDF(z)-1) + 2*unit.Prob(z) - 1/math.SqrtPi)
	}
	low, high := s.undo(n.centre-z95*sd), s.undo(n.centre+z95*sd)
	t.sums.Interval += high - low + 2/0.05*max(0, low-y, y-high)
	for k, reach := range reaches {
		if math.Abs(z) <= reach {
			t.inside[k]++
		}
	}
}

func (t *tally) scores() score.Scores {
	s, n := t.sums, float64(max(t.sums.N, 1))
	s.RMSE, s.MAE, s.CRPS, s.Interval = math.Sqrt(s.RMSE/n), s.MAE/n, s.CRPS/n, s.Interval/n
	s.NLPD = min(s.NLPD/n, math.MaxFloat64)
	for k, level := range levels {
		s.Calibration = append(s.Calibration, score.Level{Level: level, Coverage: float64(t.inside[k]) / n})
	}
	s.Coverage = s.Calibration[slices.Index(levels[:], 0.95)].Coverage
	return s
}

// A Group is some of the cells that were hidden for the check, and how well they were filled.
type Group struct {
	// At is their step's time, or the least of their depths into a gap, in cells. A step that was
	// hidden whole has a depth of 0.
	At       float64 `json:"at"`
	N        int     `json:"n"`
	RMSE     float64 `json:"rmse"`
	Coverage float64 `json:"coverage"` // of the 95% interval
}

// groups scores the hidden cells by some key.
func (c *check) groups(e *entry, key func(i int) float64) (groups []Group) {
	tallies := map[float64]*tally{}
	for i, n := range e.predictions {
		if tallies[key(i)] == nil {
			tallies[key(i)] = new(tally)
			groups = append(groups, Group{At: key(i)})
		}
		tallies[key(i)].add(e.scale, e.recipe, n, c.truth[i])
	}
	for k, g := range groups {
		s := tallies[g.At].scores()
		groups[k] = Group{g.At, s.N, s.RMSE, s.Coverage}
	}
	slices.SortFunc(groups, func(a, b Group) int { return int(math.Copysign(1, a.At-b.At)) })
	return groups
}

// octave rounds a depth down to a power of 2.
func octave(depth int) float64 { return float64(int(1) << bits.Len(uint(depth)) >> 1) }

func lowCoverage(s score.Scores) []string {
	const fewestCells, least = 200, 0.88
	if s.N < fewestCells || s.Coverage >= least {
		return nil
	}
	return []string{fmt.Sprintf("the 95%% intervals hold only %.0f%% of the hidden cells, so the sds are too small", 100*s.Coverage)}
}
