package structure

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/krig/krig/internal/cluster"
	"github.com/krig/krig/internal/cluster/clustertest"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/method"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/solvertest"
)

func fitOn(ctx context.Context, t *testing.T, rows int, kernel string, asked solver.Method) *Choice {
	t.Helper()
	sp, data := solvertest.Data(rows, 3, "x", "y")
	job, spec := &fit.Job{Sample: cov.NewSample(sp, data), Data: data, Method: asked, Threads: 1}, solvertest.Spec(t, kernel, "constant", "")
	choice, err := new(Choice), error(nil)
	switch kernel {
	case "auto":
		choice, err = Auto(ctx, job, spec, Open{Likelihood: true, Transform: true, Mean: true})
	case "search":
		choice, err = Search(ctx, job, spec, Open{})
	default:
		choice.Best, err = job.Fit(ctx, spec, fit.Thorough)
	}
	solvertest.Must(t, err)
	return choice
}

var anySolver = solver.Method{Solver: method.Auto}

func TestAClusterGivesTheLocalFit(t *testing.T) {
	for _, c := range []struct {
		rows   int
		kernel string
		method solver.Method
		parcel string // a kind that must travel
	}{
		{50, "auto", anySolver, "*fit.jobParcel"},
		{comparedRows + 1, "matern12(metric=iso, length=1)", solver.Method{Solver: "vecchia", Neighbors: 3}, "*vecchia.shard"},
	} {
		t.Run(c.kernel, func(t *testing.T) {
			pool := &clustertest.Pool{Width: 2}
			want, got := fitOn(t.Context(), t, c.rows, c.kernel, c.method), fitOn(cluster.With(t.Context(), pool), t, c.rows, c.kernel, c.method)
			same := func(a, b Candidate) bool { return a.Name == b.Name && a.Evidence == b.Evidence }
			if !slices.Equal(got.Best.Values, want.Best.Values) || got.Best.Evidence != want.Best.Evidence || !slices.EqualFunc(got.Candidates, want.Candidates, same) {
				t.Errorf("a cluster gives %v with evidence %v, and one process %v with %v", got.Best.Values, got.Best.Evidence, want.Best.Values, want.Best.Evidence)
			}
			if !slices.ContainsFunc(pool.Tasks, func(task cluster.Task) bool {
				var parcel cluster.Parcel
				solvertest.Must(t, cluster.Decode(pool.Parcels[task.Parcel], &parcel))
				return fmt.Sprintf("%T", parcel) == c.parcel
			}) {
				t.Errorf("none of %d tasks was for a %s", len(pool.Tasks), c.parcel)
			}
		})
	}
}

func TestWorkStaysHereUnlessAClusterHelps(t *testing.T) {
	for _, pool := range []*clustertest.Pool{{Width: 8, Least: 1}, {Width: 1}, {Width: 0}} {
		if fitOn(cluster.With(t.Context(), pool), t, 20, "auto", anySolver); len(pool.Parcels) > 0 {
			t.Errorf("work went to %d workers with a grain of %v s", pool.Width, pool.Least)
		}
	}
}

func TestStoppingOnAClusterKeepsTheBestSoFar(t *testing.T) {
	for _, kernel := range []string{"auto", "search"} {
		for _, tasks := range []int{0, 2} {
			ctx, stop := context.WithCancel(t.Context())
			pool := &clustertest.Pool{Width: 2}
			pool.Before = func() {
				if len(pool.Tasks) == tasks {
					stop()
				}
			}
			if r := fitOn(cluster.With(ctx, pool), t, 30, kernel, anySolver).Best; !r.Stopped || len(r.Values) == 0 {
				t.Errorf("%s after %d tasks: stopped is %v, with values %v", kernel, tasks, r.Stopped, r.Values)
			}
			stop()
		}
	}
}
