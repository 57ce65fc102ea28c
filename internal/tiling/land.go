package tiling

import (
	"fmt"

	"github.com/krig/krig/internal/words"
)

// GuessLand decides for a grid with no mask whether the places that are missing at every step
// stay empty, as they do if that is too much for chance. It needs only what chunks can add up:
// the number of places, how many were ever observed, and how many at each step.
func GuessLand(places, ever int, observed []float64) (land bool, warnings []string) {
	const fewestSteps, significant = 3, 0.05
	if ever == places || ever == 0 {
		return false, nil
	}
	chance := 1.0 // that a place in the field is missing at every step
	for _, count := range observed {
		chance *= 1 - count/float64(ever)
	}
	if len(observed) >= fewestSteps && chance < significant {
		return true, []string{fmt.Sprintf("there is no mask, so what is missing at every step (%s) stays empty, as land would", words.Count(places-ever, "cell"))}
	}
	return false, []string{"there is no mask, so every gap is filled, even any that is not part of the field, such as land"}
}
