package krig_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/modelfile"
	"github.com/krig/krig/kernel"
)

func saved(t testing.TB, m *krig.Model) []byte {
	t.Helper()
	var file bytes.Buffer
	must(t, m.Save(&file))
	return file.Bytes()
}

func load(file []byte) (*krig.Model, error) {
	return krig.Load(bytes.NewReader(file), krig.LoadOptions{})
}

func TestLoadedModelIsTheSavedOne(t *testing.T) {
	eachSolver(t, func(t *testing.T, o krig.Options) {
		o.Inducing, o.OptimizeInducing = 30, true
		m := recipe{"matern32(sd=field())", "linear", "linear()", o}.fit(t, surface(200))
		loaded, err := load(saved(t, m))
		must(t, err)
		want, got := predict(t, m, surface(230)), predict(t, loaded, surface(230))
		allNear(t, "a prediction", slices.Concat(got.Mean, got.SDObs), slices.Concat(want.Mean, want.SDObs), 0)
		if diff := cmp.Diff(m.Summary(), loaded.Summary()); diff != "" || !bytes.Equal(saved(t, loaded), saved(t, m)) {
			t.Errorf("the model changed: %s", diff)
		}
	})
}

// So many neighbours make a pass dear, and with all the rows among them it is exact.
func TestModelKeepsADearLikelihood(t *testing.T) {
	const rows = 260
	m := recipe{"matern32", "linear", "", krig.Options{Solver: "vecchia", Neighbors: rows, Transform: "boxcox(0.5)"}}.fit(t, positive(surface(rows)))
	file := saved(t, m)
	if !bytes.Contains(file, []byte(`"likelihood":{"nlml"`)) {
		t.Fatal("the file has no likelihood")
	}
	loaded, err := load(file)
	must(t, err)
	again, err := m.Condition(t.Context(), positive(surface(rows)))
	must(t, err)
	near(t, "the NLML", m.Summary().NLML, again.Summary().NLML, 1e-4)
	want := predict(t, m, surface(20))
	for other, tolerance := range map[*krig.Model]float64{loaded: 0, again: 1e-6} {
		got := predict(t, other, surface(20))
		allNear(t, "a prediction", slices.Concat(got.Mean, got.SDObs), slices.Concat(want.Mean, want.SDObs), tolerance)
	}
	if warnings := slices.Concat(m.Summary().Warnings, again.Summary().Warnings); strings.Contains(fmt.Sprint(warnings), "jitter") {
		t.Errorf("got the warnings %q", warnings)
	}

	body := bytes.Replace(file[:len(file)-sha256.Size], []byte(`"factor":`), []byte(`"absent":`), 1)
	sum := sha256.Sum256(body)
	_, err = load(slices.Concat(body, sum[:]))
	fails(t, err, "damaged")
}

func positive(table krig.Table) krig.Table {
	table[1].Values = apply(table[1].Values, math.Exp)
	return table
}

// Each version of the format has a sample, beside what it predicted when it was written.
func TestEveryFormatStillOpens(t *testing.T) {
	for version := 1; version <= modelfile.Version; version++ {
		file, err := os.ReadFile(fmt.Sprintf("testdata/format%d.krig", version))
		must(t, err)
		text, err := os.ReadFile(fmt.Sprintf("testdata/format%d.json", version))
		must(t, err)
		var want struct{ Mean, SDObs []float64 }
		must(t, json.Unmarshal(text, &want))
		m, err := load(file)
		must(t, err)
		inputs, _ := m.Data()
		p := predict(t, m, inputs)
		allNear(t, "a prediction", slices.Concat(p.Mean, p.SDObs), slices.Concat(want.Mean, want.SDObs), 1e-7)
		if s := m.Summary(); len(s.Members) != 2 || len(s.Members[1].Estimates) == 0 || len(p.Mean) != len(want.Mean) {
			t.Errorf("format %d has the summary %v", version, s)
		}
	}
}

func TestDamagedFiles(t *testing.T) {
	file := saved(t, recipe{kernel: unit}.fit(t, noisy(3, 1, 0.1, math.Sin)))
	for _, text := range []string{"", "{}", "x,y\n1,2\n"} {
		_, err := load([]byte(text))
		fails(t, err, "not a krig model file")
	}
	for i := 1; i < len(file); i++ {
		_, err := load(file[:i])
		fails(t, err, "cut off or damaged")
		flipped := slices.Clone(file)
		flipped[i] ^= 4
		_, err = load(flipped)
		fails(t, err, "model file")
	}
	file[len("krig model\n")] = modelfile.Version + 1
	_, err := load(file)
	fails(t, err, "use a later release")
}

func TestGoKernelMustBeSuppliedAgain(t *testing.T) {
	k := kernel.Func("mine", func(a, b, _ []float64) float64 { return math.Exp(-math.Abs(a[0] - b[0])) })
	m, err := krig.Fit(t.Context(), noisy(9, 1, 0.1, math.Sin), krig.Options{Y: []string{"y"}, Kernel: k})
	must(t, err)
	_, err = load(saved(t, m))
	fails(t, err, `the kernel "mine" is a Go function`)
}

// FuzzLoad mends the checksum, so as to reach what lies behind it.
func FuzzLoad(f *testing.F) {
	table := append(surface(4), krig.Column{Name: "group", Text: strings.Fields("a b a b")})
	for _, r := range []recipe{{kernel: unit}, {"rbf(sd=field()) * tasks(group)", "linear", "", krig.Options{Solver: "vecchia"}}} {
		file := saved(f, r.fit(f, table))
		f.Add(file[:len(file)-sha256.Size])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		sum := sha256.Sum256(body)
		m, err := load(slices.Concat(body, sum[:]))
		if err != nil {
			return
		}
		inputs, y := m.Data()
		if p, err := m.Predict(t.Context(), inputs, krig.PredictOptions{Components: true, Local: true}); err == nil && len(p.Mean) != len(y) {
			t.Errorf("%d predictions for %d rows", len(p.Mean), len(y))
		}
	})
}
