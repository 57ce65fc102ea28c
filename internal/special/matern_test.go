package special

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
)

func TestMaternAgainstClosedForms(t *testing.T) {
	for nu, polynomial := range map[float64]func(t float64) float64{
		0.5: func(float64) float64 { return 1 },
		1.5: func(t float64) float64 { return 1 + t },
		3.5: func(t float64) float64 { return 1 + t + 2*t*t/5 + t*t*t/15 },
	} {
		for x := 1e-12; x < 400; x *= 1.7 {
			got, _, _ := Matern(nu, x*x)
			if want := polynomial(x) * math.Exp(-x); math.Abs(got/want-1) > 1e-12 {
				t.Errorf("ν = %v, t = %v: got %v, want %v", nu, x, got, want)
			}
		}
	}
	// K₁(1), from Abramowitz and Stegun's table 9.8.
	if got, _, _ := Matern(1, 1); math.Abs(got-0.6019072302) > 1e-10 {
		t.Errorf("K₁(1) = %v", got)
	}
}

func TestMaternSlopesAndTable(t *testing.T) {
	var table MaternTable
	central := &fd.Settings{Formula: fd.Central, Step: 1e-5}
	for _, nu := range []float64{MinNu, 0.7, 1, 2.3, 12, MaxNu} {
		for x := 1e-9; x < 60; x *= 2.3 {
			rho, byQ, byNu := Matern(nu, x*x)
			wantQ := fd.Derivative(func(s float64) float64 { r, _, _ := Matern(nu, x*x*math.Exp(s)); return r }, 0, central)
			wantNu := fd.Derivative(func(nu float64) float64 { r, _, _ := Matern(nu, x*x); return r }, nu, central)
			if math.Abs(byQ*x*x-wantQ) > 1e-7 || math.Abs(byNu-wantNu) > 1e-7 {
				t.Errorf("ν = %v, t = %v: slopes %v, %v, want %v, %v", nu, x, byQ*x*x, byNu, wantQ, wantNu)
			}
			a, b, c := table.At(nu, x)
			if e := math.Exp(-x); math.Abs(a*e-rho) > 1e-12 || math.Abs(b*e/byQ-1) > 1e-8 || math.Abs(c*e-byNu) > 1e-9 {
				t.Errorf("ν = %v, t = %v: table %v, %v, %v, want %v, %v, %v", nu, x, a*e, b*e, c*e, rho, byQ, byNu)
			}
		}
	}
}
