package structure

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/krig/krig/internal/space"
)

// directionName matches a name that ends in a word for a direction, but for a height or a unit.
var directionName = regexp.MustCompile(`(direction|(^|[^a-z]|wind|wave|w)dir|(^|[^a-z])(m?wd|heading|bearing|azimuth|aspect|course))` +
	`([^a-z]+m)?([^a-z]+(deg|degrees|rad|radians))?[^a-z]*$`)

// Direction returns the period of a y that is a direction, and the sign that it is one. For any
// other y the period is 0. So it is for directions within half a turn, which do not wrap.
func Direction(name string, sp space.Space, data space.Data) (period float64, reason string) {
	v := describe(sp, data)
	spans := func(period float64) bool {
		const rounding = 1.002 // 2π may be written 6.29
		inside := v.low() >= 0 && v.high() <= rounding*period || max(-v.low(), v.high()) <= rounding*period/2
		return inside && v.high()-v.low() > period/2
	}
	named := directionName.MatchString(strings.ToLower(name))
	switch {
	case v.censored || len(v.distinct) < 3:
	case named && spans(360):
		return 360, "is named as a direction"
	case named && spans(2*math.Pi) && !v.whole:
		return 2 * math.Pi, "is named as a direction, and has the range of radians"
	case spans(360) && wraps(sp, data):
		return 360, "jumps by nearly 360 between neighbours, as a direction does"
	}
	return 0, ""
}

// wraps reports whether nearest neighbours differ by nearly a whole turn more often than by about a
// half. Among unrelated values that would be twelve times as rare.
func wraps(sp space.Space, data space.Data) bool {
	const rows, fewestJumps = 500, 3
	few := data.Sample(rows)
	y, whole, half := few[sp.Y()], 0, 0
	for i, j := range nearest(few[:sp.Y()]) {
		switch jump := math.Abs(y[i] - y[j]); {
		case jump > 300:
			whole++
		case jump > 120 && jump < 240:
			half++
		}
	}
	return whole >= fewestJumps && whole > 2*half
}

// nearest returns each row's nearest other, with every input scaled by its range.
func nearest(inputs space.Data) []int {
	var scales []float64
	for _, x := range inputs {
		scales = append(scales, 1/max(slices.Max(x)-slices.Min(x), 1e-300))
	}
	neighbours := make([]int, inputs.Len())
	for i := range neighbours {
		least := math.Inf(1)
		for j := range neighbours {
			distance := 0.0
			for d, x := range inputs {
				distance += math.Abs(x[i]-x[j]) * scales[d]
			}
			if j != i && distance < least {
				least, neighbours[i] = distance, j
			}
		}
	}
	return neighbours
}
