package krig_test

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/krig/krig"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/param"
)

func TestASettingOnASumOrAProductIsRefused(t *testing.T) {
	for _, k := range []kernel.Kernel{kernel.Sum(kernel.RBF(), kernel.Matern12()), kernel.Product(kernel.RBF(), kernel.Linear())} {
		_, err := krig.Fit(t.Context(), noisy(10, 1, 0.1, math.Sin), krig.Options{Y: []string{"y"}, Kernel: k.With("sd", param.Fixed(2))})
		fails(t, err, `have no setting "sd"`)
	}
}

func TestRowsLeadBackToTheCallersTables(t *testing.T) {
	first, second := xy([]float64{5, 1, 9, 3}, []float64{50, math.NaN(), 90, 30}), xy([]float64{4, 2}, []float64{40, 20})
	m, err := recipe{unit, "", "0.1", krig.Options{}}.fit(t, first).Update(t.Context(), second)
	must(t, err)
	m, err = load(saved(t, m))
	must(t, err)
	_, y := m.Data()
	all := slices.Concat(first[1].Values, second[1].Values)
	for i, row := range m.Rows() {
		near(t, "a value", y[i], all[row.Index], 0)
	}
	near(t, "the number of rows", float64(len(m.Rows())), 5, 0)
}

func TestAPredictionSurvivesJSON(t *testing.T) {
	p := predict(t, recipe{"matern32", "", "", krig.Options{Transform: "log"}}.fit(t, survey(30, 1, skewed)), survey(3, 2, skewed))
	text, err := json.Marshal(p)
	must(t, err)
	var back krig.Prediction
	must(t, json.Unmarshal(text, &back))
	near(t, "a quantile", back.Quantile(2, 0.9), p.Quantile(2, 0.9), 0)
	near(t, "the CRPS", back.CRPS(1, 7), p.CRPS(1, 7), 0)

	var bare krig.Prediction
	must(t, json.Unmarshal([]byte(`{"Mean": [1], "SD": [1], "SDObs": [2]}`), &bare))
	near(t, "a normal quantile", bare.Quantile(0, 0.975), 1+2*1.959964, 1e-5)
	near(t, "the chance above the mean", bare.Above(0, 1), 0.5, 1e-12)
}

func TestTooFewNeighboursDrawAWarningUnderALocalKernel(t *testing.T) {
	warns(t, recipe{"matern32(length=2, sd=1)", "", "0.2", krig.Options{Solver: "vecchia", Neighbors: 2}}.fit(t, survey(400, 1, plain)), "approximate this kernel poorly")
}
