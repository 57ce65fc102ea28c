package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
	"github.com/krig/krig/score"
)

// capital starts a sentence with one, unless it starts with a name such as rbf.sd.
func capital(sentence string) string {
	word, _, _ := strings.Cut(sentence, " ")
	first, size := utf8.DecodeRuneInString(sentence)
	if size == 0 || strings.ContainsAny(word, "._(") {
		return sentence
	}
	return string(unicode.ToUpper(first)) + sentence[size:]
}

// list joins names as a sentence does, and counts those beyond the first few.
func list(names []string) string {
	const most = 6
	last := len(names) - 1
	switch {
	case last < 1:
		return strings.Join(names, "")
	case last > most:
		return strings.Join(names[:most], ", ") + " and " + words.Count(len(names)-most, "other")
	}
	return strings.Join(names[:last], ", ") + " and " + names[last]
}

func rounded(formula string) string {
	if n, err := syntax.Parse(formula); err == nil {
		return n.Rounded(4)
	}
	return formula
}

// describe puts the model in words.
func (r *reporter) describe() {
	s, p := r.summary, &r.page
	p.Title = cmp.Or(r.Title, list(s.Y))
	target, inputs := list(s.Y), list(s.X)
	if scale := r.scale(); scale != "" {
		target = scale + " of " + target
	}
	if len(inputs) > 120 {
		inputs = words.Count(len(s.X), "input")
	}
	p.Lead = fmt.Sprintf("A Gaussian process for %s on %s, from %s.", target, inputs, words.Count(s.N, "measurement"))
	if s.Members != nil {
		likeliest := slices.MaxFunc(s.Members, func(a, b krig.Summary) int { return cmp.Compare(a.Weight, b.Weight) })
		p.Lead += fmt.Sprintf(" It is a mixture of %d models. The one described here has %s of the weight.", len(s.Members), percent(likeliest.Weight))
	}
	for _, term := range s.Terms {
		p.Terms = append(p.Terms, capital(term))
	}
	p.Terms, p.Formula = append(p.Terms, r.meanInWords()), rounded(s.Kernel)
	if r.family().Noisy {
		p.Terms = append(p.Terms, r.noiseInWords())
	}
	if s.Likelihood != "" {
		p.Terms = append(p.Terms, "Measurements with the likelihood "+rounded(s.Likelihood))
	}
	if censored := len(slices.DeleteFunc(slices.Clone(r.censored), func(side int) bool { return side == 0 })); censored > 0 {
		p.Terms = append(p.Terms, words.Count(censored, "value")+" known only to be beyond a limit")
	}
	p.Choices = s.Choices
	for _, w := range s.Warnings {
		p.Warnings = append(p.Warnings, capital(w))
	}
	for _, note := range r.Notes {
		p.Notes = append(p.Notes, capital(note))
	}
}

// family returns the model's likelihood.
func (r *reporter) family() *likelihood.Family {
	name, _, _ := strings.Cut(r.summary.Likelihood, "(")
	return cmp.Or(likelihood.Find(name), &likelihood.Gaussian)
}

// scale says what of the measurement the kernel describes, or is empty for the measurement itself.
func (r *reporter) scale() string {
	name, _, _ := strings.Cut(r.summary.Transform, "(")
	return r.family().Scale(name)
}

func (r *reporter) meanInWords() string {
	name, _, _ := strings.Cut(r.summary.Mean, "(")
	known := map[string]string{"zero": "A mean of zero", "constant": "A constant mean", "linear": "A linear trend", "poly": "A polynomial trend"}
	return cmp.Or(known[name], "A mean of "+rounded(r.summary.Mean))
}

func (r *reporter) noiseInWords() string {
	s := r.summary
	n, err := syntax.Parse(s.Noise)
	switch {
	case s.NoiseColumn != "":
		return "Noise as given in column " + s.NoiseColumn
	case err != nil || n.Kind == syntax.Call:
		return "Noise that varies with place"
	case n.Kind != syntax.Number:
		return "Noise with sds of " + n.Rounded(2)
	case n.Value == 0:
		return "No noise"
	}
	return "Noise with an sd of " + chart.Format(n.Value, 2)
}

func percent(share float64) string { return chart.Format(math.Round(1000*share)/10, 4) + "%" }

// A headline is what a reader most needs to know of one task.
type headline struct {
	Task   int
	Cards  []card
	Method string
}

type card struct {
	Name, Value, Unit, Remark string
	Tone                      string // "good", "poor" or ""
}

func (r *reporter) headline(t task, c *check) {
	h := headline{Task: t.number}
	spread, unit := stat.PopStdDev(chart.Take(r.given, t.rows), nil), r.units[t.target]
	if circle := r.quantity.Circle; circle != nil {
		_, spread = figure.Resultant(r.given, *circle)
	}
	errorCard := func(name string, s score.Scores) card {
		remark := fmt.Sprintf("Root mean square; the data's sd is %s. MAE %s, CRPS %s.", chart.Format(spread, 3), chart.Format(s.MAE, 3), chart.Format(s.CRPS, 3))
		return card{Name: name, Value: chart.Format(s.RMSE, 3), Unit: unit, Remark: remark}
	}
	switch {
	case r.GridCheck != nil:
		h.Cards = []card{errorCard("Error in gaps", *r.GridCheck), trust(*r.GridCheck)}
		h.Method = "From " + words.Count(r.GridCheck.N, "observed cell") + " hidden in the shape of real gaps."
		if c != nil {
			h.Method += fmt.Sprintf(" Cells hidden singly have an error of %s, and %s inside their intervals.", chart.Format(c.RMSE, 3), percent(c.Coverage))
		}
	case c == nil:
		return
	default:
		h.Cards = []card{errorCard("Cross-validated error", c.Scores), trust(c.Scores)}
		if r.quantity.Binary {
			h.Cards = c.labelCards()
		}
		h.Method = "From " + words.Count(c.N, "measurement") + ", each left out in turn"
		if c.together {
			h.Method = "From " + words.Count(c.N, "measurement") + ", each left out with the others at its place"
		}
		if c.N < len(t.rows) {
			h.Method = "From " + words.Count(c.N, "measurement") + " held out at random"
		}
		h.Method += ", with the parameters as fitted. Expect larger errors in wide gaps and beyond the data."
		if c.Ties > 0 && !r.quantity.Binary {
			h.Method += " A value tied with an interval's end counts as partly inside."
		}
		if c.Censored > 0 {
			h.Method += " The error leaves out " + words.Count(c.Censored, "censored value") + "."
		}
	}
	r.page.Headlines = append(r.page.Headlines, h)
}

// trust judges the 95% intervals. It allows for chance, and for two points either way.
func trust(s score.Scores) card {
	c := card{Name: "Inside the 95% intervals", Value: percent(s.Coverage)}
	switch slack := max(0.02, 2*math.Sqrt(0.95*0.05/float64(s.N))); {
	case s.Coverage < 0.95-slack:
		c.Tone, c.Remark = "poor", "The intervals are too narrow: the model is surer than it should be."
	case s.N < 20:
		c.Remark = "There are too few measurements to judge the intervals."
	case s.Coverage > 0.95+slack:
		c.Remark = "The intervals are safe, but wider than they need be."
	default:
		c.Tone, c.Remark = "good", "The 95% intervals can be trusted."
		for _, l := range s.Calibration {
			if l.Level == 0.5 && math.Abs(l.Coverage-0.5) > max(0.1, 1/math.Sqrt(float64(s.N))) {
				c.Remark += fmt.Sprintf(" Others less so: the 50%% intervals hold %.0f%%.", 100*l.Coverage)
			}
		}
	}
	return c
}

// tabulate lists the parameters, and what else the fit saw.
func (r *reporter) tabulate() {
	s := r.summary
	add := func(t table, least int) {
		if len(t.Rows) >= least {
			r.page.Sections[theFit].Tables = append(r.page.Sections[theFit].Tables, t)
		}
	}
	members := table{Caption: "The members of the mixture. The tables below describe the likeliest.", Header: []string{"weight", "log evidence", "kernel"}, Code: 2}
	for _, m := range s.Members {
		members.Rows = append(members.Rows, []string{percent(m.Weight), fixed(m.Evidence), rounded(m.Kernel)})
	}
	optima := table{Caption: "The optima found. One within about 2 nats of the best explains the data nearly as well.", Header: []string{"nats behind", "kernel", "noise"}, Code: 1}
	for _, o := range s.Optima[:min(len(s.Optima), 8)] {
		optima.Rows = append(optima.Rows, []string{fixed(o.Behind), rounded(o.Kernel), rounded(o.Noise)})
	}
	candidates := table{Caption: "The models compared, best first.", Header: []string{"log evidence", "weight", "model"}, Code: 2}
	for _, c := range s.Candidates {
		candidates.Rows = append(candidates.Rows, []string{fixed(c.Evidence), percent(c.Weight), c.Model})
	}
	add(members, 1)
	add(estimates(s), 1)
	add(optima, 1)
	add(candidates, 2)
	r.page.Footer = fmt.Sprintf("Made by krig. Solver: %s. Negative log marginal likelihood %s, log evidence %s.", s.Solver, fixed(s.NLML), fixed(s.Evidence))
}

func fixed(v float64) string { return strings.Replace(fmt.Sprintf("%.1f", v), "-", "−", 1) }

func estimates(s krig.Summary) table {
	t := table{Caption: "The fitted parameters.", Header: []string{"parameter", "value", "95% interval"}}
	for _, e := range slices.DeleteFunc(slices.Clone(s.Estimates), func(e krig.Estimate) bool { return e.Fixed }) {
		digits := syntax.Digits(e.Low, e.High)
		interval := ""
		if e.Low < e.High {
			interval = chart.Format(e.Low, digits) + " to " + chart.Format(e.High, digits)
		}
		t.Rows = append(t.Rows, []string{e.Name, chart.Format(e.Value, digits) + " " + e.Unit, interval})
	}
	return t
}
