package kernel_test

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/formula"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/simd/simdtest"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/kernel/kerneltest"
	"github.com/krig/krig/param"
)

func cauchy(a, b, p []float64) float64 { return 1 / (1 + math.Pow(floats.Distance(a, b, 2)/p[0], 2)) }

var (
	rbf  = kernel.RBF()
	swap = mat.NewDense(2, 2, []float64{0, 1, 1, 0})
	// A third of a turn on a hexagonal lattice, which is not a rigid map of the axes.
	hexagonal = mat.NewDense(2, 2, []float64{0, -1, 1, -1})
)

// cases lists kernels, and the columns to check them on; none means everywhere.
var cases = []struct {
	kernel  kernel.Kernel
	columns string
}{
	{rbf, ""},
	{kernel.Matern12(), ""},
	{kernel.Matern32().Metric(kernel.Full), ""},
	{kernel.Matern52().Metric(kernel.Iso), ""},
	{kernel.Matern(), ""},
	{kernel.RQ(), ""},
	{kernel.Wendland(), "x; x y; x y z; lon lat"},
	{kernel.Spherical().Metric(kernel.Full), "x; x y; x y z; lon lat"},
	{kernel.Wavelet("db3"), "x; x y z; lon lat"},
	{kernel.Product(kernel.Wavelet("haar").With("components", param.Fixed(2)), rbf), "x y"},
	{kernel.Periodic(), ""},
	{kernel.Cosine(), ""},
	{kernel.Spectral(2), ""},
	{kernel.Constant(), ""},
	{kernel.White(), ""},
	{kernel.Linear(), ""},
	{kernel.Polynomial(3), ""},
	{kernel.Brownian("x"), "x"},
	{kernel.Trend("x"), "x; x y"},
	{kernel.Trend("x").With("origin", param.Start(0.5)), "x"},
	{kernel.Cycle("x", 4), "x"},
	{kernel.Func("cauchy", cauchy).With("reach", param.Start(2)), ""},

	{kernel.Sum(rbf, kernel.Product(kernel.Matern12(), kernel.Periodic()), kernel.Scale(0.5, kernel.Linear())), ""},
	{kernel.Product(kernel.Sum(rbf, kernel.Constant()), kernel.Sum(kernel.RQ(), rbf)), "x y"},
	{kernel.Power(kernel.Sum(kernel.Linear(), kernel.Constant()), 2), ""},
	{kernel.Exp(rbf), ""},
	{kernel.Changepoint(rbf, kernel.Matern12(), "x"), "x; x y"},
	{kernel.Additive(3, rbf), ""},
	{kernel.Additive(2, kernel.RBF("x"), kernel.Periodic("y"), kernel.Matern12("z", "group")), "x y z group"},
	{rbf.Warp("(x+3)^a", "tanh(b*y)"), "x y"},

	{kernel.Gibbs(), ""},
	{kernel.Paciorek(), ""},
	{kernel.Matern32().With("length", param.Field()).With("sd", param.Field()), ""},
	{kernel.RQ().Metric(kernel.Full).With("length", param.Poly(2)).With("tilt", param.Linear()), "x y; x y z; lon lat; x y group"},
	{kernel.Matern().With("nu", param.Linear()), ""},
	{kernel.Matern().With("nu", param.Field()).With("length", param.Each(param.Bumps(2), param.Linear("x"))), "x y"},
	{rbf.With("length", param.Expr("a*hypot(x, y) + b").With("a", param.Start(0.2))), "x y"},
	{kernel.Constant().With("sd", param.Expr("s*exp(-(z - p - q*x)^2/w^2)")), "x z"},

	{kernel.Mirror(kernel.Matern32()), "x; x y; x y z"},
	{kernel.Mirror(rbf.Metric(kernel.Full), "x").With("centre", param.Start(0.3)), "x y"},
	{kernel.Rotate(kernel.Matern52(), 6).With("centre", param.Start(0.1, 0.2)), "x y"},
	{kernel.Rotate(rbf.Metric(kernel.ARD).With("sd", param.Field()), 3, "x", "y"), "x y z"},
	{kernel.Shift(rbf, "y"), "x y"},
	{kernel.Deep(rbf, 2), "x"},
	{kernel.Deep(rbf, 3), "x y"},
	{kernel.Symmetric(rbf.Metric(kernel.Iso), []mat.Matrix{swap, hexagonal}), "x y"},

	{kernel.Matern32(), "x group; group"},
	{kernel.Product(rbf, kernel.Tasks("group", 2)), "x y group"},
	{kernel.Product(kernel.RBF("x"), kernel.Tasks("group", 1).With("loadings", param.Bumps(1))), "x group"},
}

func TestConformance(t *testing.T) {
	simdtest.EachTier(t, func(t *testing.T) {
		for _, c := range cases {
			t.Run(c.kernel.String(), func(t *testing.T) {
				all := strings.Split(cmp.Or(c.columns, "x y"), ";")
				switch {
				case simd.Tier() != simd.Tiers()[0]: // the slower tiers take one case of each
					all = all[:1]
				case c.columns == "":
					kerneltest.Everywhere(t, c.kernel)
					return
				}
				for _, columns := range all {
					kerneltest.Check(t, c.kernel, strings.Fields(columns)...)
				}
			})
		}
	})
}

func TestNoKernelEscapesTheSuiteOrTheManual(t *testing.T) {
	manual, err := os.ReadFile("../docs/kernels.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range cov.Kernels() {
		checked := false
		for _, c := range cases {
			checked = checked || syntax.Handle(c.kernel).Node().Find(name) != nil
		}
		if !checked {
			t.Errorf("no case checks %s", name)
		}
		if !strings.Contains(string(manual), "| `"+name+"(") {
			t.Errorf("the manual's tables lack %s", name)
		}
	}
}

// A recorder notes a failure, and stops the check there.
type recorder struct {
	testing.TB
	failure string
}

func (r *recorder) Fatalf(format string, args ...any) {
	r.failure = fmt.Sprintf(format, args...)
	panic(r)
}

func TestSuiteRefusesBadKernels(t *testing.T) {
	for want, f := range map[string]func(a, b, _ []float64) float64{
		"not symmetric":             func(a, b, _ []float64) float64 { return math.Exp(-math.Abs(a[0] - 2*b[0])) },
		"not positive semidefinite": func(a, b, _ []float64) float64 { return math.Cos(floats.Distance(a, b, 2)) },
	} {
		r := &recorder{TB: t}
		func() {
			defer func() { _ = recover() }()
			kerneltest.Check(r, kernel.Func("bad", f), "x", "y")
		}()
		if !strings.HasPrefix(r.failure, want) {
			t.Errorf("got %q, want %q", r.failure, want)
		}
	}
}

func Example() {
	season := kernel.Product(kernel.RBF("t"), kernel.Periodic("t").With("period", param.Fixed(365.25)))
	fmt.Println(kernel.Sum(kernel.RBF("t").With("length", param.Between(100, 1e4)), season))

	_, err := formula.Kernel("rbf(t) + matren32(t)")
	fmt.Println(err)
	// Output:
	// rbf(t, length~100..10000) + rbf(t) * periodic(t, period=365.25)
	// no kernel "matren32"; did you mean "matern32"?
	//   rbf(t) + matren32(t)
	//            ^
}
