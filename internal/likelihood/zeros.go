package likelihood

import (
	"fmt"

	"github.com/krig/krig/internal/hyper"
)

// Zeros is a power of a normal whose negative part is recorded as 0. One function then says
// both how likely a measurement is to be positive, and how large it is if so. As the power nears
// 0, the image of 0 recedes without limit.
var Zeros = Family{
	Name: "zeros", Sign: "can be exactly 0, and never less",
	Noisy: true, Censors: true, Transform: &hyper.Range{Low: 0.1, High: Powers.High},
	New: func(r Row) Likelihood { return zeros{newGaussian(r)} },
}

type zeros struct{ gaussian }

func (zeros) Check(y float64) error {
	if y < 0 {
		return fmt.Errorf("%v is negative, and the likelihood zeros takes 0 and above", y)
	}
	return nil
}
