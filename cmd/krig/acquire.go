package main

import (
	"math"
	"strconv"
	"strings"

	"github.com/krig/krig/steer"
)

// acquireFlags say where a measurement can be made, and what it is for.
type acquireFlags struct {
	Within     string   `group:"Where" help:"A box: 'x=0..1,rate=log(1e-5..1),day=2024-01-01..2024-06-30,n=1..8:8,z=3,soil=clay|sand'." placeholder:"BOX"`
	Candidates string   `group:"Where" help:"A table of the points that could be measured, in place of a box." placeholder:"FILE"`
	SubjectTo  []string `group:"Where" sep:"none" help:"A linear limit on the inputs, such as 'a+b+c=1' or 'a+2*b<=3'. It may be repeated." placeholder:"LIMIT"`
	Cost       string   `group:"Where" help:"Cost of moving one unit along some inputs, where a measurement costs 1." placeholder:"X=C,…"`
	From       string   `group:"Where" help:"Current position along the inputs that have a cost." placeholder:"X=V,…"`
	Acquire    string   `group:"What for" help:"To explore: variance (the default), ivr, gradient, curvature or information. To optimise: ei, pi, ucb, thompson or kg. Or range." placeholder:"NAME"`
	Minimize   bool     `group:"What for" help:"Seek the lowest value, not the highest. It makes ei the default."`
	Between    string   `group:"What for" help:"Seek values in this range; one end may be left out. It makes range the default." placeholder:"LOW..HIGH"`
	Require    []string `group:"What for" sep:"none" help:"A limit on another measured value, such as 'cost<=5'. It may be repeated, and makes ei the default." placeholder:"LIMIT"`
	Target     string   `group:"What for" help:"Which of several measured columns to serve (default: all, when exploring)." placeholder:"COL"`
	Beta       *float64 `group:"What for" help:"Multiple of the sd in ucb (default: 2)." placeholder:"B"`
	Margin     float64  `group:"What for" help:"Least improvement that counts in ei and pi." placeholder:"M"`
	Warp       *bool    `group:"What for" negatable:"" help:"Tame wild values on the side that is not sought (default: unless a kernel is written out)."`
}

// goal reads all the flags but the candidates.
func (f *acquireFlags) goal(a *app) (o steer.Options, err error) {
	o = steer.Options{Acquire: f.Acquire, Target: f.Target, Minimize: f.Minimize, Margin: f.Margin, Seed: a.Seed}
	o.SubjectTo, o.Require, o.Warp = f.SubjectTo, f.Require, f.Warp
	if (f.Within == "") == (f.Candidates == "") {
		return o, usagef("give either --within or --candidates")
	}
	if f.Beta != nil {
		if o.Beta = *f.Beta; o.Beta == 0 { // which to the library is the default
			o.Beta = math.SmallestNonzeroFloat64
		}
	}
	if o.Between, err = parseBetween(f.Between); err != nil {
		return o, err
	} else if o.Between == nil && f.Acquire == "range" {
		return o, usagef("--acquire range needs --between LOW..HIGH")
	}
	if o.Cost, err = parsePosition("--cost", f.Cost); err != nil {
		return o, err
	}
	if o.From, err = parsePosition("--from", f.From); err != nil {
		return o, err
	} else if o.From != nil && o.Cost == nil {
		return o, usagef("--from needs --cost, the cost of moving")
	}
	err = eachSetting("--within", "NAME=FROM..TO", f.Within, func(name, text string) error {
		r, err := parseRange(name, text)
		o.Within = append(o.Within, r)
		return err
	})
	return o, err
}

// eachSetting splits 'a=1,b=2'. A name may have commas in it.
func eachSetting(flag, form, text string, use func(name, value string) error) error {
	pending := ""
	for part := range strings.SplitSeq(text, ",") {
		name, value, ok := strings.Cut(pending+part, "=")
		if pending += part + ","; !ok {
			continue
		}
		if err := use(strings.Trim(name, " `"), strings.TrimSpace(value)); err != nil {
			return err
		}
		pending = ""
	}
	if pending != "" && pending != "," {
		return usagef("%s: expected %s, not %q", flag, form, strings.TrimSuffix(pending, ","))
	}
	return nil
}

// maxSteps limits the values that one input of a box lists.
const maxSteps = 100_000

// parseLogRange reads the inside of log(…). Steps are even on the logarithm.
func parseLogRange(name, text string) (steer.Range, error) {
	r, err := parseRange(name, text)
	r.Log = true
	if steps := len(r.Values) - 1; steps > 1 && strings.Contains(text, "..") && r.Values[0] > 0 {
		first, last := r.Values[0], r.Values[steps]
		for k := 1; k < steps; k++ {
			v := first * math.Pow(last/first, float64(k)/float64(steps))
			r.Values[k], _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 12, 64), 64) // 0.001, not 0.0010000000000000002
		}
	}
	return r, err
}

// parseRange reads two ends, or else any axis of a grid.
func parseRange(name, text string) (steer.Range, error) {
	if strings.HasPrefix(text, "log(") && strings.HasSuffix(text, ")") && strings.Count(text, "(") == 1 {
		return parseLogRange(name, text[len("log("):len(text)-1])
	}
	r := steer.Range{Name: name}
	if low, high, ok := strings.Cut(text, ".."); ok {
		var lowOK, highOK, alsoDate bool
		r.Low, r.Date, lowOK = parseValue(low)
		r.High, alsoDate, highOK = parseValue(high)
		if lowOK && highOK && r.Date == alsoDate {
			return r, nil
		}
	}
	a, err := parseAxis(name, text)
	if err != nil || text == "" {
		return r, usagef("--within: expected %s=FROM..TO with two numbers or two ISO dates, not %q", name, text)
	} else if a.count > maxSteps {
		return r, usagef("--within: %s has more than %d steps; leave the count out", name, maxSteps)
	}
	r = steer.Range{Name: name, Levels: a.labels, Date: a.date}
	for k := 0; a.labels == nil && k < a.count; k++ {
		r.Values = append(r.Values, a.at(k))
	}
	return r, nil
}

func parsePosition(flag, text string) (position map[string]float64, err error) {
	if text != "" {
		position = map[string]float64{}
	}
	return position, eachSetting(flag, "NAME=VALUE", text, func(name, value string) error {
		v, date, ok := parseValue(value)
		if position[name] = v; !ok || date && flag == "--cost" {
			return usagef("%s: %s has %q, which is not a number", flag, name, value)
		}
		return nil
	})
}

func parseBetween(text string) ([]float64, error) {
	if text == "" {
		return nil, nil
	}
	low, high, ok := strings.Cut(text, "..")
	ends := []float64{math.Inf(-1), math.Inf(1)}
	for i, end := range []string{low, high} {
		if end = strings.TrimSpace(end); end != "" {
			v, err := strconv.ParseFloat(end, 64)
			ends[i], ok = v, ok && err == nil
		}
	}
	if !ok || !(ends[0] < ends[1]) || text == ".." {
		return nil, usagef("--between: expected LOW..HIGH, LOW.. or ..HIGH, not %q", text)
	}
	return ends, nil
}
