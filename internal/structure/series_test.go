package structure

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/solvertest"
	"github.com/krig/krig/internal/space"
)

// seriesJob has n rows, each of which a function makes.
func seriesJob(in space.Input, n int, row func(i float64, random *rand.Rand) (t, y float64)) *fit.Job {
	sp, random := space.Space{Inputs: []space.Input{in}}, rand.New(rand.NewPCG(4, 2))
	data := sp.NewData(n)
	for i := range n {
		data[0][i], data[sp.Y()][i] = row(float64(i), random)
	}
	return &fit.Job{Sample: cov.NewSample(sp, data), Data: data, Method: solver.Method{Solver: "auto"}, Threads: 1}
}

func chooseSeries(t *testing.T, job *fit.Job) (*Choice, map[string]float64) {
	t.Helper()
	choice, err := Auto(t.Context(), job, solvertest.Spec(t, "", "constant", ""), Open{Transform: true, Mean: true})
	solvertest.Must(t, err)
	return choice, settingsOf(choice.Best)
}

func settingsOf(r *fit.Result) map[string]float64 {
	settings := map[string]float64{}
	for _, s := range r.Settings {
		if settings[s.Key] = s.Value; !s.Fixed {
			settings[s.Key] = r.Values[s.Param]
		}
	}
	return settings
}

func TestASeasonThatGrowsWithTheLevel(t *testing.T) {
	level := 0.0
	choice, settings := chooseSeries(t, seriesJob(space.Input{Name: "quarter"}, 60, func(i float64, random *rand.Rand) (t, y float64) {
		level += 0.04 + 0.02*random.NormFloat64()
		return i, math.Exp(level + []float64{0.3, -0.1, 0.1, -0.3}[int(i)%4] + 0.01*random.NormFloat64())
	}))
	power, transformed := settings["boxcox.power"]
	if settings["cycle.period.quarter"] != 4 || !transformed || power > 0.2 {
		t.Errorf("chose %s, with %v", choice.Candidates[0].Name, settings)
	}
}

func TestALineIsNotAWalk(t *testing.T) {
	choice, _ := chooseSeries(t, seriesJob(space.Input{Name: "day", Date: true}, 150, func(i float64, random *rand.Rand) (t, y float64) {
		return 19000 + i, 0.2*i + random.NormFloat64()
	}))
	if name := choice.Candidates[0].Name; !strings.HasPrefix(name, "linear(day)") || strings.Contains(name, "brownian") {
		t.Errorf("chose %s", name)
	}
}

func TestTheLinesOfATide(t *testing.T) {
	choice, settings := chooseSeries(t, seriesJob(space.Input{Name: "hour"}, 900, func(i float64, random *rand.Rand) (t, y float64) {
		return i, math.Sin(2*math.Pi*i/12.42) + 0.4*math.Cos(2*math.Pi*i/25.82) + 0.2*math.Sin(2*math.Pi*i/8.18) + 0.05*random.NormFloat64()
	}))
	if math.Abs(settings["cosine3.period.hour"]-8.18) > 0.01 || math.Abs(settings["noise"]-0.05) > 0.01 {
		t.Errorf("chose %s, with %v", choice.Candidates[0].Name, settings)
	}
}

const starPeriod = 0.4377

// star is seen on about every third night, within some days of midnight.
func star(rows int, window, noise float64) *fit.Job {
	return seriesJob(space.Input{Name: "mjd"}, rows, func(i float64, random *rand.Rand) (t, y float64) {
		t = 3*i + float64(random.IntN(3)) + window*(2*random.Float64()-1)
		phase := 2 * math.Pi * t / starPeriod
		return t, math.Sin(phase) + 0.4*math.Sin(2*phase+1) + noise*random.NormFloat64()
	})
}

func TestAPeriodBelowTheSpacing(t *testing.T) {
	job := star(70, 0.15, 0.1)
	choice, settings := chooseSeries(t, job)
	if math.Abs(settings["cycle.period.mjd"]-starPeriod) > 1e-4 || strings.Contains(strings.Join(choice.Best.Warnings, ""), "rivals") {
		t.Errorf("chose %s, with %v and the warnings %q", choice.Candidates[0].Name, settings, choice.Best.Warnings)
	}
	r, err := job.Fit(t.Context(), solvertest.Spec(t, "periodic(period~0.438)", "constant", ""), fit.Effort{Work: 0.3})
	solvertest.Must(t, err)
	if period := settingsOf(r)["periodic.period.mjd"]; math.Abs(period-starPeriod) > 1e-4 {
		t.Errorf("from a rounded start the period is %v", period)
	}
}

func TestAliasesAreReported(t *testing.T) {
	choice, _ := chooseSeries(t, star(40, 0.004, 0.3)) // always at nearly the same hour
	if warnings := strings.Join(choice.Best.Warnings, "\n"); !strings.Contains(warnings, "has rivals") {
		t.Errorf("chose %s, with the warnings %q", choice.Candidates[0].Name, warnings)
	}
}
