package fill

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig"
)

// made lays discs of cloud over a function of step, row and column.
func made(steps, rows, cols, discs int, radius float64, f func(step, row, col float64) float64) (g Grid, truth []float64) {
	g = Grid{Rows: rows, Cols: cols, X: axis("x", cols, 0, float64(cols-1)), Y: axis("y", rows, 0, float64(rows-1))}
	if steps > 1 {
		g.Time = axis("time", steps, 0, 30*float64(steps-1))
		g.Time.Date = true
	}
	g.Mask = slices.Repeat([]bool{true}, rows*cols)
	for cell := range steps * rows * cols {
		at := g.at(cell)
		truth = append(truth, f(float64(at[0]), float64(at[1]), float64(at[2])))
	}
	g.Values = slices.Clone(truth)
	random := rand.New(rand.NewPCG(3, 3))
	for range discs {
		centre := g.at(random.IntN(len(truth)))
		for place := range rows * cols {
			if math.Hypot(float64(place/cols-centre[1]), float64(place%cols-centre[2])) < radius {
				g.Values[centre[0]*rows*cols+place] = math.NaN()
			}
		}
	}
	return g, truth
}

// farms has plots of 2 by 2 cells, each with its own level and strength of season, and noise of 0.05.
func farms(steps int) (Grid, []float64) {
	random := rand.New(rand.NewPCG(4, 4))
	return made(steps, 16, 16, steps, 4.5, func(step, row, col float64) float64 {
		plot := rand.New(rand.NewPCG(uint64(row/2), uint64(col/2)))
		season := math.Cos(2 * math.Pi * 30 * step / 365.25)
		return plot.NormFloat64() + (3+plot.NormFloat64())*season + 0.05*random.NormFloat64()
	})
}

// over returns the RMS error, and the coverage of the 95% intervals, in some of the gaps.
func over(g Grid, r *Result, truth []float64, is func(cell int) bool) (rmse, coverage float64) {
	n := 0.0
	for cell, v := range truth {
		if g.gap(cell) && is(cell) {
			miss := r.Values[cell] - v
			n, rmse = n+1, rmse+miss*miss
			if math.Abs(miss) < z95*r.SDObs[cell] {
				coverage++
			}
		}
	}
	return math.Sqrt(rmse / n), coverage / n
}

func everywhere(int) bool { return true }

func TestPatternsFillASeries(t *testing.T) {
	const area = 256
	never, once := func(cell int) bool { return cell%area%43 == 40 }, func(cell int) bool { return cell%area%13 == 5 && cell%area%43 != 40 }
	g, truth := farms(24)
	blank := func(cell int) bool { return cell/area >= 17 && cell/area <= 19 } // a whole winter
	for cell := range truth {
		if blank(cell) || never(cell) || once(cell) && cell >= area {
			g.Values[cell] = math.NaN()
		}
	}
	r := fill(t, g, Options{Samples: 4})
	if !r.UsesPatterns() || len(r.Patterns) != 3 || len(r.ByStep) < 4 || r.ByDepth[0].At != 0 || !finite(floats.Sum(r.SDObs)) {
		t.Fatalf("got the notes %q, %d patterns, and the groups %v and %v", r.Notes, len(r.Patterns), r.ByStep, r.ByDepth)
	}
	ordinary := func(cell int) bool { return !never(cell) && !once(cell) }
	rmse, coverage := over(g, r, truth, func(cell int) bool { return ordinary(cell) && !blank(cell) })
	within(t, "the error, where the noise is 0.05", rmse, 0.045, 0.08)
	within(t, "the coverage", coverage, 0.91, 0.99)
	rmse, _ = over(g, r, truth, func(cell int) bool { return ordinary(cell) && blank(cell) })
	within(t, "the error in the blank steps, where the season has an amplitude of 3", rmse, 0, 0.3)
	for name, is := range map[string]func(int) bool{"never": never, "once": once} {
		few := g
		few.Mask = nil
		for place := range area {
			few.Mask = append(few.Mask, is(place))
		}
		within(t, "the error in sds at places seen "+name, inGaps(few, func(i int) float64 { return (r.Values[i] - truth[i]) / r.SDObs[i] }), 0.3, 2)
	}
	within(t, "the samples' departure in sds", inGaps(g, func(i int) float64 { return (r.Samples[3][i] - r.Values[i]) / r.SDObs[i] }), 0.7, 1.3)

	var file bytes.Buffer
	must(t, r.Save(&file))
	_, err := krig.Load(bytes.NewReader(file.Bytes()), krig.LoadOptions{})
	must(t, err)
	saved, err := Load(&file, krig.LoadOptions{Threads: 1})
	must(t, err)
	again := fill(t, g, Options{Choice: saved, Fit: krig.Options{Threads: 1}})
	if !floats.EqualApprox(again.Values, r.Values, 1e-6) || !floats.EqualApprox(again.SDObs, r.SDObs, 1e-6) {
		t.Error("a saved choice fills otherwise")
	}
	image := g.step(0)
	if alone := fill(t, image, Options{Choice: saved}); alone.Filled != image.count(image.gap) {
		t.Errorf("it filled %d gaps of one image", alone.Filled)
	}
}

func TestPatternsJoinAcrossTilesAndWithCovariates(t *testing.T) {
	g, truth := farms(3)
	g.Covariates = krig.Table{{Name: "sun"}}
	random := rand.New(rand.NewPCG(5, 5))
	for cell := range truth {
		sun := random.NormFloat64()
		g.Covariates[0].Values = append(g.Covariates[0].Values, sun)
		truth[cell] += 5 * sun
		g.Values[cell] += 5 * sun
	}
	rmse, _ := over(g, fill(t, g, Options{}), truth, everywhere)
	within(t, "the error with three steps, where plots differ by 1.4", rmse, 0, 0.3)

	random = rand.New(rand.NewPCG(6, 6))
	g, truth = made(4, 6, 110, 16, 3, func(step, row, col float64) float64 { // which wraps, and so has three tiles
		return (1+step)*rand.New(rand.NewPCG(uint64(row), uint64(col))).NormFloat64() + 0.05*random.NormFloat64()
	})
	g.X, g.Y.Name = axis("lon", 110, 0, 360*109.0/110), "lat"
	r := fill(t, g, Options{})
	rmse, _ = over(g, r, truth, everywhere)
	within(t, "the error over several tiles, where places differ by 3", rmse, 0, 0.3)
}

func TestHiddenCellsReachNothingThatTheyJudge(t *testing.T) {
	g, _ := farms(4)
	survey, err := Survey(g, 0, 1, 0)
	must(t, err)
	var predictions [2][]float64
	for run := range predictions {
		c, err := newContest(survey, true, Options{})
		must(t, err)
		c.shortList(t.Context())
		must(t, c.pool.Err())
		p, err := c.check.predict(t.Context(), c.pool.Best().Model.model)
		must(t, err)
		predictions[run] = p.Mean
		for _, n := range c.views[plainScale].byPatterns {
			predictions[run] = append(predictions[run], n.centre)
		}
		for row, hidden := range c.survey.marks[hiddenColumn] {
			c.survey.values().Values[row] += 100 * hidden
		}
	}
	if len(predictions[0]) < 100 || !floats.Same(predictions[0], predictions[1]) {
		t.Error("the hidden cells' values changed their predictions")
	}
}

func TestOneSeenStepSaysNothingOfTheOthers(t *testing.T) {
	g, _ := made(2, 5, 5, 0, 0, func(_, row, col float64) float64 { return math.Sin(row + col/2) })
	copy(g.Values[24:], slices.Repeat([]float64{math.NaN()}, 26))
	r := fill(t, g, Options{})
	warned(t, r, "left 25 gaps empty")
	if r.Filled != 1 {
		t.Errorf("it filled %d gaps", r.Filled)
	}
}

// front is calm in its lower rows, and rough in its upper ones.
func front() (Grid, []float64) {
	random := rand.New(rand.NewPCG(7, 7))
	return made(1, 42, 42, 40, 2.2, func(_, row, col float64) float64 {
		strength := 0.03 + 0.5/(1+math.Exp((28-row)/2))
		return math.Sin(col/5) + strength*random.NormFloat64()
	})
}

func TestTheSpreadFollowsTheRoughness(t *testing.T) {
	g, truth := front()
	r := fill(t, g, Options{})
	rough, calm := func(cell int) bool { return cell/42 > 30 }, func(cell int) bool { return cell/42 < 18 }
	_, coverage := over(g, r, truth, rough)
	within(t, "the coverage where it is rough", coverage, 0.85, 1) // of some 200 cells
	var sds []float64
	for cell, sd := range r.SDObs {
		if g.gap(cell) && calm(cell) {
			sds = append(sds, sd)
		}
	}
	within(t, "the sd where it is calm, and the noise is 0.03 and not 0.5", median(sds), 0.02, 0.12)
}

func TestMissedCloudDoesNotSpread(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	g, truth := made(1, 36, 36, 10, 3.5, func(_, row, col float64) float64 {
		return math.Sin(col/4)*math.Cos(row/5) + 0.02*random.NormFloat64()
	})
	if found := g.suspects(); found != nil {
		t.Errorf("a clean image has the suspects %v", found)
	}
	clean, _ := over(g, fill(t, g, Options{}), truth, everywhere)
	var specks []int
	for cell := 1; cell < len(truth); cell++ {
		if g.observed(cell) && g.gap(cell-1) && cell%36 > 0 && cell/36%7 == 3 {
			specks = append(specks, cell)
			g.Values[cell] -= 2.5
		}
	}
	r := fill(t, g, Options{})
	warned(t, r, "missed cloud")
	rmse, _ := over(g, r, truth, everywhere)
	within(t, "the error with specks over that without", rmse/clean, 0.9, 1.1)
	if !slices.Equal(g.suspects(), specks) || r.Values[specks[0]] != g.Values[specks[0]] {
		t.Errorf("took %v for the specks %v, and made %v of one", g.suspects(), specks, r.Values[specks[0]])
	}
}

func TestFillsKeepToTheScaleOfTheData(t *testing.T) {
	waves := func(row, col float64) float64 { return 2 * math.Sin(col/2.5) * math.Cos(row/3) }
	random := rand.New(rand.NewPCG(9, 9))
	g, _ := made(1, 20, 20, 6, 2.5, func(_, row, col float64) float64 { return min(1, max(0, 0.5+waves(row, col))) })
	r := fill(t, g, Options{Samples: 2})
	for _, values := range [][]float64{r.Values, r.Samples[1]} {
		if floats.Min(values) < 0 || floats.Max(values) > 1 || !strings.Contains(strings.Join(r.Notes, " "), "from 0 to 1") {
			t.Errorf("a fraction runs from %v to %v, with the notes %q", floats.Min(values), floats.Max(values), r.Notes)
		}
	}
	g, _ = made(1, 20, 20, 6, 2.5, func(_, row, col float64) float64 { return math.Exp(1.5*waves(row, col) + 0.1*random.NormFloat64()) })
	r = fill(t, g, Options{Samples: 2})
	if r.Model.Summary().Transform != "log" || floats.Min(r.Samples[0]) <= 0 {
		t.Errorf("skewed values were filled with the transform %q, and sampled down to %v", r.Model.Summary().Transform, floats.Min(r.Samples[0]))
	}
}

func TestALikelihoodIsPassedOn(t *testing.T) {
	random := rand.New(rand.NewPCG(10, 10))
	var hours []float64
	g, _ := made(1, 12, 12, 3, 2, func(_, _, col float64) float64 {
		hours = append(hours, float64(1+9*random.IntN(2)))
		return distuv.Poisson{Lambda: hours[len(hours)-1] * math.Exp(1+col/8), Src: random}.Rand()
	})
	g.Covariates = krig.Table{{Name: "hours", Values: hours}}
	o := options(t, "matern32(length=6, sd=0.3)", "fit")
	o.Fit.Likelihood, o.Samples = "poisson(exposure=hours)", 1
	r := fill(t, g, o)
	rate := func(cell int) float64 { return hours[cell] * math.Exp(1+float64(cell%12)/8) }
	within(t, "the error in the logarithm of the rate", inGaps(g, func(i int) float64 { return math.Log(r.Values[i] / rate(i)) }), 0, 0.15)
	for cell, count := range r.Samples[0] {
		if count != math.Abs(math.Round(count)) || g.observed(cell) && math.Abs(r.SD[cell]/math.Sqrt(rate(cell))-1) > 0.2 {
			t.Fatalf("cell %d has the sample %v, and an sd of %v at a rate of %v", cell, count, r.SD[cell], rate(cell))
		}
	}
}
