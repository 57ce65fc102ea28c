package vecchia

import (
	"errors"
	"slices"
	"testing"

	"github.com/krig/krig/internal/cluster"
	"github.com/krig/krig/internal/cluster/clustertest"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/solvertest"
)

// sharded returns a solver, and its twin on a pool.
func sharded(t *testing.T, pool cluster.Pool, rows int, spec cov.Spec) (local, spread *Solver, at solver.Setting) {
	t.Helper()
	sp, data := solvertest.Data(rows, 1, "x", "y")
	p := solvertest.Problem(t, spec, sp, data)
	at = solver.Setting{Params: solvertest.Params(p, 2)}
	local, err := New(t.Context(), p, at.Params, Options{Neighbors: 11})
	solvertest.Must(t, err)
	spread = local.Clone(1).(*Solver)
	spread.Spread(pool, cov.NewSample(sp, data), spec)
	return local, spread, at
}

func TestShardsGiveTheLocalLikelihoodAndGradient(t *testing.T) {
	const rows = 16_000
	for _, width := range []int{2, 4} {
		pool := &clustertest.Pool{Width: width}
		local, spread, at := sharded(t, pool, rows, solvertest.Spec(t, "matern32(x, y, length=field()) + matern12", "linear", ""))
		want, got := make([]float64, len(at.Params)), make([]float64, len(at.Params))
		here, err := local.Evaluate(t.Context(), at, want)
		solvertest.Must(t, err)
		there, err := spread.Evaluate(t.Context(), at, got)
		solvertest.Must(t, err)
		if here.NLML != there.NLML || !slices.Equal(got, want) {
			t.Errorf("%d shards give %v with slopes %v, and one process %v with %v", width, there.NLML, got, here.NLML, want)
		}
		if len(pool.Parcels) != width || len(pool.Tasks) <= width {
			t.Fatalf("%d shards served %d tasks; want %d shards, each for several passes", len(pool.Parcels), len(pool.Tasks), width)
		}
		for _, packed := range pool.Parcels {
			var parcel cluster.Parcel
			solvertest.Must(t, cluster.Decode(packed, &parcel))
			if held := parcel.(*shard).Data.Len(); held > rows/width*3/2 {
				t.Errorf("one of %d shards holds %d of %d rows", width, held, rows)
			}
		}
		if size := len(pool.Tasks[0].Input); size > 500+9*len(at.Params) {
			t.Errorf("a step for %d parameters takes %d bytes", len(at.Params), size)
		}
	}
}

func TestShardsReportASingularCovariance(t *testing.T) {
	pool := &clustertest.Pool{Width: 2}
	_, spread, at := sharded(t, pool, 5000, solvertest.Spec(t, "rbf(length=1e6)", "zero", "0"))
	if _, err := spread.Evaluate(t.Context(), at, make([]float64, len(at.Params))); !errors.Is(err, linalg.ErrSingular) || len(pool.Tasks) == 0 {
		t.Errorf("got %v after %d tasks", err, len(pool.Tasks))
	}
}
