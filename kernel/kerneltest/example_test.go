package kerneltest_test

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/krig/krig/kernel"
	"github.com/krig/krig/kernel/kerneltest"
)

// A printer stands in for the *testing.T that a test would pass.
type printer struct{ testing.TB }

func (printer) Helper()                  {}
func (printer) Context() context.Context { return context.Background() }
func (printer) Fatalf(format string, _ ...any) {
	fault, _, _ := strings.Cut(format, ":")
	fmt.Println(fault)
	runtime.Goexit()
}

func Example() {
	for _, profile := range []func(d float64) float64{
		func(d float64) float64 { return 1 / (1 + d*d) },
		func(d float64) float64 { return math.Exp(-d * d * d * d) },
	} {
		done := make(chan struct{})
		go func() {
			defer close(done)
			kerneltest.Check(printer{}, kernel.Func("mine", func(a, b, _ []float64) float64 { return profile(a[0] - b[0]) }), "x")
			fmt.Println("valid")
		}()
		<-done
	}
	// Output:
	// valid
	// not positive semidefinite
}
