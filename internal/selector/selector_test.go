package selector

import (
	"context"
	"errors"
	"math"
	"testing"
)

func TestWeightsFollowBayesRule(t *testing.T) {
	broken := errors.New("no fit")
	score := func(_ context.Context, chance float64) (float64, float64, error) {
		if chance < 0 {
			return 0, 0, broken
		}
		return chance, math.Log(chance), nil
	}
	var pool Pool[float64]
	if !pool.Try(t.Context(), 2, score, Candidate[float64]{"fair", 0, 0.2}, Candidate[float64]{"broken", 0, -1}, Candidate[float64]{"impossible", 0, 0}) {
		t.Error("the first candidate does not lead")
	}
	if pool.Try(t.Context(), 2, score, Candidate[float64]{"unlikely", math.Log(0.1), 0.5}, Candidate[float64]{"fair", 0, 0.1}) {
		t.Error("a candidate with lower odds leads")
	}
	ranked := pool.Ranked()
	if len(ranked) != 2 || ranked[0].Name != "fair" || math.Abs(ranked[0].Weight-0.8) > 1e-12 || !errors.Is(pool.Err(), broken) {
		t.Errorf("got %+v and %v", ranked, pool.Err())
	}
}
