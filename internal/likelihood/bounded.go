package likelihood

import (
	"fmt"
	"math"

	"github.com/krig/krig/internal/hyper"
)

var anyNumber = hyper.Range{Low: -math.MaxFloat64, High: math.MaxFloat64}

// Bounded is a normal whose values beyond a bound are recorded as that bound: a tobit model.
var Bounded = Family{
	Name: "bounded", Sign: "can sit on a bound", Noisy: true, Censors: true,
	Settings: []Setting{{Name: "low", Start: 0, Valid: anyNumber}, {Name: "high", Start: 1, Valid: anyNumber}},
	New: func(r Row) Likelihood {
		return bounded{gaussian{r.Noise, r.Transform, r.Settings[0], r.Settings[1]}}
	},
}

type bounded struct{ gaussian }

func (b bounded) Check(y float64) error {
	switch {
	case !b.transform.Identity():
		return fmt.Errorf("%v cannot be both bounded and transformed", y)
	case y < b.low || y > b.high || b.low == b.high:
		return fmt.Errorf("%v is not between the bounds %v and %v", y, b.low, b.high)
	}
	return nil
}
