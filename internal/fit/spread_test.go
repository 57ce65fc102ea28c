package fit

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/krig/krig/internal/cluster"
	"github.com/krig/krig/internal/cluster/clustertest"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/solver/solvertest"
)

func fitOn(ctx context.Context, t *testing.T, rows int, kernel string, method Method) *Result {
	t.Helper()
	sp, data := solvertest.Data(rows, 3, "x", "y")
	j := &Job{Sample: cov.NewSample(sp, data), Data: data, Method: method, Threads: 1}
	run := j.Fit
	switch kernel {
	case "auto":
		run = j.Auto
	case "search":
		run = j.Search
	}
	r, err := run(ctx, solvertest.Spec(t, kernel, "constant", ""))
	solvertest.Must(t, err)
	return r
}

func TestAClusterGivesTheLocalFit(t *testing.T) {
	for _, c := range []struct {
		rows   int
		kernel string
		method Method
		parcel string // a kind that must travel
	}{
		{40, "rbf + matern12", Method{Solver: Auto}, "*fit.stageParcel"},
		{50, "auto", Method{Solver: Auto}, "*fit.contestParcel"},
		{150, "matern32", Method{Solver: Vecchia, Neighbors: 7}, "*fit.stageParcel"},
		{100, "rbf", Method{Solver: Inducing, Rank: 16}, "*fit.stageParcel"},
		{contestRows + 1, "matern12(metric=iso, length=1)", Method{Solver: Vecchia, Neighbors: 3}, "*vecchia.shard"},
	} {
		t.Run(c.kernel, func(t *testing.T) {
			pool := &clustertest.Pool{Width: 2}
			want, got := fitOn(t.Context(), t, c.rows, c.kernel, c.method), fitOn(cluster.With(t.Context(), pool), t, c.rows, c.kernel, c.method)
			if !slices.Equal(got.Values, want.Values) || got.Evidence != want.Evidence || !slices.Equal(got.Candidates, want.Candidates) {
				t.Errorf("a cluster gives %v with evidence %v, and one process %v with %v", got.Values, got.Evidence, want.Values, want.Evidence)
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
		if fitOn(cluster.With(t.Context(), pool), t, 20, "auto", Method{Solver: Auto}); len(pool.Parcels) > 0 {
			t.Errorf("work went to %d workers with a grain of %v s", pool.Width, pool.Least)
		}
	}
}

func TestStoppingOnAClusterKeepsTheBestSoFar(t *testing.T) {
	for _, kernel := range []string{"rbf", "search"} {
		for _, tasks := range []int{0, 2} {
			ctx, stop := context.WithCancel(t.Context())
			pool := &clustertest.Pool{Width: 2}
			pool.Before = func() {
				if len(pool.Tasks) == tasks {
					stop()
				}
			}
			if r := fitOn(cluster.With(ctx, pool), t, 30, kernel, Method{Solver: Auto}); !r.Stopped || len(r.Values) == 0 {
				t.Errorf("%s after %d tasks: stopped is %v, with values %v", kernel, tasks, r.Stopped, r.Values)
			}
			stop()
		}
	}
}
