package linalg

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd/simdtest"
)

func entry(i, j int) float64 {
	if i == j {
		return 1.5
	}
	return math.Exp(-math.Abs(math.Sin(float64(i)) - math.Sin(float64(j))))
}

func positiveDefinite(n int) *Matrix {
	a := NewLower(n)
	for i := range n {
		for j := range i + 1 {
			a.Set(i, j, entry(i, j))
		}
	}
	return a
}

func random(rows, cols int) (*Matrix, *mat.Dense) {
	rng := rand.New(rand.NewPCG(uint64(rows), uint64(cols)))
	m, twin := NewDense(rows, cols), mat.NewDense(rows, cols, nil)
	for i := range rows {
		for j := range cols {
			twin.Set(i, j, rng.NormFloat64())
		}
		m.SetRow(i, twin.RawRowView(i))
	}
	return m, twin
}

func compare(t *testing.T, what string, got *Matrix, want mat.Matrix, lower bool) {
	t.Helper()
	for i := range got.rows {
		for j := 0; j < got.cols && (j <= i || !lower); j++ {
			if !(math.Abs(got.At(i, j)-want.At(i, j)) < 1e-11) {
				t.Fatalf("%s, %d×%d: element %d,%d is %v, want %v", what, got.rows, got.cols, i, j, got.At(i, j), want.At(i, j))
			}
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAgainstGonum(t *testing.T) {
	simdtest.EachTier(t, func(t *testing.T) {
		for _, n := range []int{1, 23, 24, 25, 97, 331} {
			ctx, a, twin := t.Context(), positiveDefinite(n), mat.NewSymDense(n, nil)
			for i := range n {
				for j := range i + 1 {
					twin.SetSym(i, j, entry(i, j))
				}
			}
			var chol mat.Cholesky
			chol.Factorize(twin)
			must(t, Cholesky(ctx, 3, a))
			compare(t, "Cholesky", a, chol.RawU().T(), true)
			if math.Abs(LogDet(a)-chol.LogDet()) > 1e-10 {
				t.Errorf("LogDet is %v, want %v", LogDet(a), chol.LogDet())
			}

			x, xTwin := random(130, n)
			y, yTwin := random(50, n)
			var want, solved mat.Dense
			want.Mul(xTwin, yTwin.T())
			product := NewDense(130, 50)
			must(t, AddProduct(ctx, 3, product, x, y, 1))
			compare(t, "AddProduct", product, &want, false)

			must(t, solved.Solve(chol.RawU().T(), xTwin.T()))
			must(t, Solve(ctx, 3, x, a))
			compare(t, "Solve", x, solved.T(), false)

			var inverse mat.SymDense
			must(t, chol.InverseTo(&inverse))
			u := NewUpper(n)
			must(t, Invert(ctx, 3, a, u))
			compare(t, "Invert", a, &inverse, true)

			v := yTwin.RawRowView(0)
			times, err := SymmetricTimes(ctx, 3, a, v)
			must(t, err)
			want.Reset()
			want.Mul(yTwin.Slice(0, 1, 0, n), &inverse)
			compare(t, "SymmetricTimes", FromRows([][]float64{times}), &want, false)

			times, err = TransposedTimes(ctx, 3, u, v)
			must(t, err)
			solved.Reset()
			must(t, solved.Solve(chol.RawU().T(), mat.NewVecDense(n, v)))
			compare(t, "TransposedTimes", FromRows([][]float64{times}), solved.T(), false)
		}
	})
}

func TestThreadsDoNotChangeABit(t *testing.T) {
	inverse := func(threads parallel.Threads) []float64 {
		a := positiveDefinite(500)
		must(t, Cholesky(t.Context(), threads, a))
		must(t, Invert(t.Context(), threads, a, NewUpper(500)))
		return a.data
	}
	if !slices.Equal(inverse(1), inverse(5)) {
		t.Error("the inverses differ")
	}
}

func TestCholeskyFails(t *testing.T) {
	for _, bad := range []float64{0, -1, math.NaN(), math.Inf(1)} {
		a := positiveDefinite(300)
		a.Set(120, 120, bad)
		if err := Cholesky(t.Context(), 2, a); !errors.Is(err, ErrSingular) {
			t.Errorf("with %v on the diagonal: %v", bad, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := Cholesky(ctx, 2, positiveDefinite(300)); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling: %v", err)
	}
}

func BenchmarkCholesky(b *testing.B) {
	for _, n := range []int{1000, 2000, 4000, 8000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			source, a := positiveDefinite(n), NewLower(n)
			for b.Loop() {
				b.StopTimer()
				copy(a.data, source.data)
				b.StartTimer()
				must(b, Cholesky(b.Context(), 0, a))
			}
			b.ReportMetric(math.Pow(float64(n), 3)/3*float64(b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
		})
	}
}
