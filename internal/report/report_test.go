package report

import (
	"compress/gzip"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/krig/krig"
	"github.com/krig/krig/formula"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/score"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sites returns n rows of the named columns. Any name that it does not know is a wave in x.
func sites(n int, names ...string) (table krig.Table) {
	for j, name := range names {
		c := krig.Column{Name: name, Date: name == "day"}
		own, shared := rand.New(rand.NewPCG(1, uint64(j))), rand.New(rand.NewPCG(2, 0))
		for i := range n {
			x, u := shared.Float64(), own.Float64()
			v, known := map[string]float64{"x": x, "u": u, "v": u, "lon": math.Remainder(170+20*x, 360), "lat": 10 * u, "day": float64(19723 + i%3), "flat": 5}[name]
			if !known {
				v = 3 + math.Sin(6*x) + u/5
			}
			if name == "soil" {
				c.Text = append(c.Text, []string{"clay", "sand"}[i%2])
			} else {
				c.Values = append(c.Values, v)
			}
		}
		table = append(table, c)
	}
	return table
}

// fit takes the last column as the target, unless the options name others.
func fit(t *testing.T, table krig.Table, text string, o krig.Options) *krig.Model {
	t.Helper()
	var err error
	if text != "" {
		o.Kernel, err = formula.Kernel(text)
		must(t, err)
	}
	if o.Y == nil {
		o.Y = []string{table[len(table)-1].Name}
	}
	m, err := krig.Fit(t.Context(), table, o)
	must(t, err)
	return m
}

type readFrame struct {
	Label  string
	Panels []struct {
		Title  string
		X, Y   chart.Axis
		Layers []struct {
			Name   string
			Cols   int
			X, Y   []float64
			Values []*float64
		}
	}
}

func between(text, from, to string) string {
	_, text, _ = strings.Cut(text, from)
	text, _, _ = strings.Cut(text, to)
	return text
}

// read writes a report, and returns it with its pictures unpacked.
func read(t *testing.T, m *krig.Model, o Options) (page, packed string, pictures []struct{ Frames []readFrame }) {
	t.Helper()
	var out strings.Builder
	must(t, Write(t.Context(), &out, m, o))
	unzipped, err := gzip.NewReader(base64.NewDecoder(base64.RawURLEncoding, strings.NewReader(between(out.String(), `id="pictures" hidden>`, "<"))))
	must(t, err)
	text, err := io.ReadAll(unzipped)
	must(t, errors.Join(err, json.Unmarshal(text, &pictures)))
	return out.String(), string(text), pictures
}

// recorded replaces a table's last column by what is written down of each value.
func recorded(table krig.Table, record func(v float64) string) krig.Table {
	last := &table[len(table)-1]
	var cells []string
	numeric := true
	for row, v := range last.Values {
		cells = append(cells, record(v))
		number, err := strconv.ParseFloat(cells[row], 64)
		last.Values[row], numeric = number, numeric && err == nil
	}
	if !numeric {
		last.Text, last.Values = cells, nil
	}
	return table
}

func TestEachLikelihood(t *testing.T) {
	label := func(v float64) string { return map[bool]string{false: "no", true: "yes"}[v > 3] }
	dry := func(v float64) string { return fmt.Sprint(max(0, v-3)) }
	count := func(v float64) string { return fmt.Sprint(math.Round(5 * v)) }
	limit := func(v float64) string { return map[bool]string{false: fmt.Sprint(v), true: "<2.5"}[v < 2.5] }
	for name, c := range map[string]struct {
		table      krig.Table
		likelihood string
		want       []string
	}{
		"labels on a map":   {recorded(sites(40, "x", "u", "z"), label), "bernoulli", []string{"Probability that z is yes", "Reliability", "ROC curve", "log loss", "the log odds of z"}},
		"labels on a line":  {recorded(sites(40, "x", "z"), label), "bernoulli", []string{"95% interval of the probability"}},
		"zeros on a map":    {recorded(sites(40, "x", "u", "z"), dry), "zeros", []string{"Chance that z is above 0", "randomised PIT", "a Box-Cox transform of z"}},
		"counts":            {recorded(sites(40, "x", "flat", "z"), count), "poisson(exposure=flat)", []string{"z / flat", "95% interval of the rate", "likelihood poisson"}},
		"a detection limit": {recorded(sites(40, "x", "z"), limit), "", []string{"below this limit", "known only to be beyond a limit"}},
	} {
		t.Run(name, func(t *testing.T) {
			page, packed, _ := read(t, fit(t, c.table, "rbf(length=0.3)", krig.Options{Likelihood: c.likelihood}), Options{})
			for _, want := range c.want {
				if !strings.Contains(page+packed, want) {
					t.Errorf("the report lacks %q", want)
				}
			}
			if strings.Contains(page, "There is no") {
				t.Error("There is no" + between(page, "There is no", "<"))
			}
		})
	}
}

func TestEachKindOfModel(t *testing.T) {
	mixture := krig.Options{Mixture: []krig.Member{{Kernel: kernel.RBF()}, {Kernel: kernel.Matern12()}}}
	for name, c := range map[string]struct {
		table   krig.Table
		kernel  string
		options krig.Options
		want    []string
	}{
		"curve":         {sites(30, "x", "y"), "rbf + matern12", krig.Options{}, []string{`"sample"`, "The separate scales", "Close up along x", "Covariance of 30 rows"}},
		"local":         {sites(30, "x", "y"), "rbf(length=linear())", krig.Options{}, []string{"Local rbf.length"}},
		"partly finite": {sites(30, "x", "y"), "rbf(log(x))", krig.Options{}, []string{`"sample"`, "Correlation along x"}},
		"time":          {sites(30, "lon", "lat", "day", "y"), "rbf", krig.Options{}, []string{"3 Jan 2024", "175°W", "east (km)", "distance (days)"}},
		"many inputs":   {sites(30, "u", "x", "v", "y"), "rbf", krig.Options{}, []string{"The two inputs that matter most", "relevance 0.0"}},
		"category":      {sites(30, "x", "soil", "y"), "rbf(x, soil)", krig.Options{}, []string{"soil = sand"}},
		"category only": {sites(30, "soil", "y"), "white(soil)", krig.Options{}, []string{`"label":"clay"`}},
		"targets":       {sites(20, "x", "y", "z"), "rbf", krig.Options{Y: []string{"y", "z"}}, []string{">z</button>", "How the tasks are related"}},
		"long table":    {sites(30, "x", "soil", "y"), "rbf", krig.Options{Task: "soil"}, []string{">sand</button>", "y for sand"}},
		"mixture":       {sites(30, "x", "y"), "", mixture, []string{"Member 2, with weight"}},
		"logarithm":     {sites(30, "x", "y"), "rbf", krig.Options{Transform: "log"}, []string{"the logarithm of y"}},
		"inducing":      {sites(30, "x", "y"), "rbf", krig.Options{Solver: "inducing", Inducing: 10}, []string{`"sample"`}},
		"vecchia":       {sites(30, "x", "y"), "matern32", krig.Options{Solver: "vecchia", Neighbors: 5}, []string{`"sample"`}},
		"constant":      {sites(5, "x", "u", "flat"), "rbf", krig.Options{}, []string{"Mean of flat", "too few measurements to judge"}},
		"one row":       {sites(1, "lon", "lat", "y"), "rbf", krig.Options{}, []string{"There is no cross-validation: it needs at least two rows"}},
	} {
		t.Run(name, func(t *testing.T) {
			page, packed, _ := read(t, fit(t, c.table, c.kernel, c.options), Options{})
			for _, want := range c.want {
				if !strings.Contains(page+packed, want) {
					t.Errorf("the report lacks %s", want)
				}
			}
			if fault := regexp.MustCompile(`There is no (picture|ranking).*|\bNaN\b|%!`).FindString(between(page, "<body>", `id="pictures"`) + packed); fault != "" {
				t.Errorf("the report says %s", fault)
			}
		})
	}
}

func TestTheCheckAgreesWithCrossValidation(t *testing.T) {
	for _, transform := range []string{"", "log"} {
		m := fit(t, sites(60, "x", "y", "z"), "matern32", krig.Options{Y: []string{"y", "z"}, Transform: transform})
		scores, err := score.CrossValidate(t.Context(), m, score.Options{})
		must(t, err)
		r := &reporter{model: m, summary: m.Summary()}
		r.findTasks([]string{"y", "z"})
		held, err := r.holdOut(t.Context())
		must(t, err)
		got, want := r.check(r.tasks[1], held), scores.Targets["z"]
		if got.N != want.N || math.Abs(got.RMSE-want.RMSE)+math.Abs(got.MAE-want.MAE)+math.Abs(got.CRPS-want.CRPS) > 1e-12 {
			t.Errorf("got %+v, want %+v", got.Scores, want)
		}
		for _, l := range want.Calibration {
			if share := got.inside(l.Level); share != l.Coverage {
				t.Errorf("transform %q: got %v, want %+v", transform, share, l)
			}
		}
	}
}

func TestTheVerdict(t *testing.T) {
	for want, s := range map[string]score.Scores{
		"can be trusted.":        {N: 50, Coverage: 0.9},
		"too narrow":             {N: 5000, Coverage: 0.9},
		"wider than":             {N: 5000, Coverage: 0.99},
		"too few":                {N: 10, Coverage: 1},
		"50% intervals hold 70%": {N: 5000, Coverage: 0.95, Calibration: []score.Level{{Level: 0.5, Coverage: 0.7}}},
	} {
		if got := trust(s).Remark; !strings.Contains(got, want) {
			t.Errorf("for %+v: got %q, want %q", s, got, want)
		}
	}
}

func TestTheMapShowsWhatPredictSays(t *testing.T) {
	m := fit(t, sites(30, "lon", "lat", "y"), "rbf", krig.Options{Planar: true})
	_, _, pictures := read(t, m, Options{})
	panel := pictures[0].Frames[0].Panels[1]
	image := panel.Layers[0]
	for i := 0; i < len(image.Values); i += 997 {
		across, up := (float64(i%image.Cols)+0.5)/float64(image.Cols), (float64(i/image.Cols)+0.5)/float64(len(image.Values)/image.Cols)
		at := krig.Table{{Name: "lon", Values: []float64{math.Remainder(panel.X.At(across), 360)}}, {Name: "lat", Values: []float64{panel.Y.At(up)}}}
		p, err := m.Predict(t.Context(), at, krig.PredictOptions{})
		must(t, err)
		if got := *image.Values[i]; math.Abs(got-p.Mean[0]) > 2e-3 {
			t.Errorf("at %v: the map has %v, want %v", at, got, p.Mean[0])
		}
	}
}

func TestTheKernelsShape(t *testing.T) {
	_, _, pictures := read(t, fit(t, sites(20, "x", "y"), "matern12(length=0.1)", krig.Options{}), Options{})
	line := pictures[1].Frames[0].Panels[0].Layers[0]
	for i, lag := range line.X {
		if want := math.Exp(-lag / 0.1); math.Abs(line.Y[i]-want) > 1e-5 {
			t.Fatalf("at %v: got %v, want %v", lag, line.Y[i], want)
		}
	}
	if end := line.X[len(line.X)-1]; end < 0.3 || end > 0.5 {
		t.Errorf("it is drawn out to %v", end)
	}
}

func TestAFilledGrid(t *testing.T) {
	filled := slices.Repeat([]float64{1, 2, 3, math.NaN()}, 2)
	g := &figure.Grid{
		Name: "y", Rows: 2, Cols: 2, Times: []float64{19723, 19724}, Observed: filled, Filled: filled, SD: filled,
		X: figure.Coordinate{Name: "lon", Values: []float64{175, -175}}, Y: figure.Coordinate{Name: "lat", Values: []float64{2, 8}},
	}
	m := fit(t, sites(30, "lon", "lat", "day", "y"), "rbf + matern12(lon, lat)", krig.Options{})
	page, _, pictures := read(t, m, Options{Grid: g, GridCheck: &score.Scores{N: 1000, RMSE: 0.777, Coverage: 0.8}, Notes: []string{"a note"}})
	for _, want := range []string{"0.777", "too narrow", "A note"} {
		if !strings.Contains(page, want) {
			t.Errorf("the report lacks %s", want)
		}
	}
	if frames := pictures[0].Frames; len(frames) != 2 || frames[1].Label != "2 Jan 2024" {
		t.Errorf("got frames %+v", frames)
	}
	if scale := pictures[1].Frames[0].Panels[0].Layers[0].Values; scale[0] == nil || scale[len(scale)-1] != nil {
		t.Error("a scale is not empty just where the grid is")
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const name = "<script>alert(1)</script>"
	m := fit(t, sites(20, "x", name, "</title><b>"), "rbf", krig.Options{Y: []string{name, "</title><b>"}})
	o := Options{Title: name, Units: map[string]string{name: name}, Notes: []string{name}}
	page, _, _ := read(t, m, o)
	if strings.Count(page, "<script") != 1 || strings.Contains(page, "<b>") || !strings.Contains(page, "<h1>&lt;script&gt;alert(1)") {
		t.Error("a name became markup")
	}
	policy := html.UnescapeString(between(page, `Policy" content="`, `"`))
	for _, want := range []string{"default-src 'none'", hash(between(page, `<script type="module">`, "</script>")), hash(between(page, "<style>", "</style>"))} {
		if !strings.Contains(policy, want) {
			t.Errorf("the policy %q lacks %s", policy, want)
		}
	}
	if again, _, _ := read(t, m, o); again != page {
		t.Error("the same model made two different pages")
	}
}

func TestCancellingWritesNothing(t *testing.T) {
	m := fit(t, sites(20, "x", "y"), "rbf", krig.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var out strings.Builder
	if err := Write(ctx, &out, m, Options{}); !errors.Is(err, context.Canceled) || out.Len() > 0 {
		t.Errorf("got %v and %d bytes", err, out.Len())
	}
}
