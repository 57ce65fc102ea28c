package basis

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestFamiliesAgreeWithPyWavelets(t *testing.T) {
	var peer []struct{ Filter, Scaling, Wavelet []float64 } // the functions at 0.3, 0.8, 1.3, …
	text, err := os.ReadFile("testdata/pywavelets.json")
	if err != nil || json.Unmarshal(text, &peer) != nil || len(peer) != 8 {
		t.Fatal("cannot read the filters:", err)
	}
	for i, want := range peer {
		f := Daubechies(i + 1)
		if !floats.EqualApprox(f.Filter, want.Filter, 1e-12) {
			t.Errorf("db%d has the filter %v, want %v", i+1, f.Filter, want.Filter)
		}
		for k := range want.Scaling {
			phi, _ := f.Value(Scaling, 0, 0.3+float64(k)/2)
			psi, _ := f.Value(0, 0, 0.3+float64(k)/2)
			if math.Abs(phi-want.Scaling[k])+math.Abs(psi-want.Wavelet[k]) > 5e-3 {
				t.Errorf("db%d has %v and %v at step %d, want %v and %v", i+1, phi, psi, k, want.Scaling[k], want.Wavelet[k])
			}
		}
	}
}

func TestWaveletsAreOrthonormal(t *testing.T) {
	f, members := Daubechies(4), []member{{Scaling, 0}, {Scaling, 1}, {0, 0}, {1, 3}, {2, 9}, {2, 10}}
	for _, a := range members {
		for _, b := range members {
			sum := 0.0
			for u := 0.0; u < 8; u += 1.0 / 1024 {
				x, _ := f.Value(a.level, float64(a.shift), u)
				y, _ := f.Value(b.level, float64(b.shift), u)
				sum += x * y / 1024
			}
			if a == b {
				sum--
			}
			if math.Abs(sum) > 1e-5 {
				t.Errorf("%v and %v are off by %v", a, b, sum)
			}
		}
	}
}
