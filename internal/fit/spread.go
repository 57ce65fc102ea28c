package fit

import (
	"context"
	"encoding/gob"

	"github.com/krig/krig/internal/cluster"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/parallel"
)

// Two kinds of work can go to a cluster: the fits of several formulas, and the passes of a solver
// that falls into shards. A worker runs the very code that would have run here, so the fit is the
// same.

func init() { gob.Register(&jobParcel{}) }

// FitAll fits formulas side by side. Once ctx has ended, all but the first may have no result and
// no error.
func (j *Job) FitAll(ctx context.Context, specs []cov.Spec, e Effort) ([]*Result, []error) {
	const smallJob = 300 // rows, on which more threads do not speed one fit
	outer, inner := j.Threads, parallel.Threads(1)
	if len(specs) == 1 || len(specs) < outer.Count() && j.Data.Len() > smallJob {
		outer, inner = inner, outer
	}
	results, errs := make([]*Result, len(specs)), make([]error, len(specs))
	_ = j.fitOnCluster(ctx, specs, e, results)                             // what it left undone is done here
	_ = outer.For(context.WithoutCancel(ctx), len(specs), func(_, i int) { // it cannot fail
		if results[i] == nil && (ctx.Err() == nil || i == 0) {
			results[i], errs[i] = j.fit(ctx, specs[i], e, inner)
		}
	})
	return results, errs
}

// shard spreads a stage's passes over a cluster, if its solver can and that is worth it.
func (f *fitter) shard(ctx context.Context, st *stage) {
	s, ok := st.solver.(interface {
		Groups() int
		Spread(cluster.Pool, *cov.Sample, cov.Spec)
	})
	if !ok || f.spec.Kernel == nil {
		return
	}
	if pool := cluster.Worthwhile(ctx, st.cost, s.Groups(), min(s.Groups(), f.threads.Count())); pool != nil {
		s.Spread(pool, f.job.Sample, f.spec)
	}
}

type jobParcel struct{ Job *Job }

type order struct {
	Spec   cov.Spec
	Effort Effort
}

// An answer has no Estimate if the formula could not be fitted.
type answer struct {
	Estimate    *Estimate
	Evaluations int
}

// roughCost is about the seconds that a rough fit takes for each row, beyond its global search.
const roughCost = 1e-4

// fitOnCluster fills in the results that a cluster gives, if it is worth asking. A formula that
// fails there is left to fail here, where its error can point into its text.
func (j *Job) fitOnCluster(ctx context.Context, specs []cov.Spec, e Effort, results []*Result) error {
	seconds := float64(len(specs)) * (e.Work + roughCost*float64(j.Data.Len()))
	pool := cluster.Worthwhile(ctx, seconds, len(specs), j.Threads.Count())
	if pool == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	if j.held == nil {
		held, err := cluster.Send(ctx, pool, &jobParcel{j})
		if err != nil {
			return err
		}
		j.held = &held
	}
	return cluster.Map(ctx, pool, len(specs),
		func(i int) (cluster.Held, order) { return *j.held, order{specs[i].Detached(), e} },
		func(i int, a answer) {
			model, err := j.Sample.Bind(specs[i])
			if a.Estimate != nil && err == nil {
				results[i] = &Result{model, *a.Estimate}
				j.reportAnswer(results[i], a.Evaluations)
			}
		})
}

func (j *Job) reportAnswer(r *Result, evaluations int) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if j.evaluations += evaluations; j.Progress != nil {
		j.Progress(Progress{j.evaluations, r.NLML, func() cov.Spec { return r.Spell(r.Values, cov.Shown) }})
	}
}

// Open implements [cluster.Parcel].
func (p *jobParcel) Open(context.Context) (cluster.Server, error) {
	return cluster.Serve(func(ctx context.Context, o order) (a answer, _ error) {
		j := &Job{Sample: p.Job.Sample, Data: p.Job.Data, Method: p.Job.Method, MovePoints: p.Job.MovePoints, Threads: 1, Seed: p.Job.Seed}
		if r, err := j.Fit(ctx, o.Spec, o.Effort); err == nil {
			a = answer{&r.Estimate, j.evaluations}
		}
		return a, ctx.Err()
	}), nil
}
