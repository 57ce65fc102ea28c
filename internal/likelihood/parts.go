package likelihood

import (
	"fmt"
	"math"

	"github.com/krig/krig/internal/hyper"
)

// A class or a direction takes several functions. The model splits such a measurement into parts,
// one for each function, and these families describe one part.

// Classes has a part for each label, which is 1 for that label and 0 for the rest.
var Classes = Family{Name: "classes", Split: true, Discrete: true, Link: "the log odds of each class", New: Bernoulli.New}

// Angle has two parts with normal noise: a direction's cosine and sine.
var Angle = Family{
	Name: "angle", Split: true, Noisy: true,
	Settings: []Setting{{Name: "period", Start: 360, Valid: hyper.Range{Low: 1e-100, High: 1e100}}},
	New:      func(r Row) Likelihood { return angle{newGaussian(r), r.Settings[0]} },
}

type angle struct {
	gaussian
	period float64
}

// Check allows a turn either side of the first, as some vanes read up to 540°. Anything further
// is more likely a code for a missing value, or in another unit.
func (a angle) Check(y float64) error {
	if math.Abs(y-a.period/2) > 1.5*a.period {
		return fmt.Errorf("%v is more than a turn outside 0 to %v; is it a missing value, or is the period another?", y, a.period)
	}
	return nil
}
