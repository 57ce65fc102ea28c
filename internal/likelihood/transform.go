package likelihood

import (
	"fmt"
	"math"

	"github.com/krig/krig/internal/hyper"
)

// A BoxCox transform is Pivot·((y/Pivot)^Power − 1)/Power. Its slope is 1 at the pivot, so near
// there a spread means the same whatever the power. The power 0 with the pivot 1 is the
// logarithm, and the zero BoxCox leaves y as it is.
type BoxCox struct{ Power, Pivot float64 }

// Powers are those that a fit may choose. Below 0 a measurement would have no finite mean.
var Powers = hyper.Range{Low: 0, High: 1.5}

// Identity reports whether the transform changes nothing.
func (t BoxCox) Identity() bool { return t.Pivot == 0 }

// Apply transforms a value that is not negative.
func (t BoxCox) Apply(y float64) float64 {
	if t.Identity() {
		return y
	}
	z, _ := Warp(math.Log(y/t.Pivot), t.Power)
	return t.Pivot * z
}

// Warp returns (exp(power·x) − 1)/power, and its slope in the power.
func Warp(x, power float64) (z, slope float64) {
	a := power * x
	switch {
	case power == 0:
		return x, x * x / 2
	case math.IsInf(x, -1):
		return -1 / power, 1 / (power * power)
	case math.Abs(a) < 1e-4:
		return x * (1 + a/2 + a*a/6), x * x * (0.5 + a/3 + a*a/8)
	}
	z = math.Expm1(a) / power
	return z, (x*(1+power*z) - z) / power
}

// Invert undoes [BoxCox.Apply]. All that lies below the image of 0 gives 0.
func (t BoxCox) Invert(z float64) float64 {
	switch {
	case t.Identity():
		return z
	case t.Power == 0:
		return t.Pivot * math.Exp(z/t.Pivot)
	}
	return t.Pivot * math.Exp(math.Log1p(max(t.Power*z/t.Pivot, -1))/t.Power)
}

func (t BoxCox) logSlope(y float64) float64 {
	if t.Identity() {
		return 0
	}
	return (t.Power - 1) * math.Log(y/t.Pivot)
}

func (t BoxCox) check(y float64) error {
	switch {
	case t.Identity() || y > 0:
		return nil
	case t.Power == 0:
		return fmt.Errorf("%v has no logarithm", y)
	}
	return fmt.Errorf("%v is not positive, as a Box-Cox transform needs; the likelihood zeros allows 0", y)
}
