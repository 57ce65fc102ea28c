package fit

import (
	"context"
	"encoding/gob"

	"github.com/krig/krig/internal/cluster"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/optimize"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/vecchia"
)

// Three kinds of work can go to a cluster: the drafts of a contest, the local searches of
// a round, and the passes of a Vecchia stage. A worker runs the very code that would have
// run here, so the fit is the same. The literals that unpack have no field names, so that
// a field which is added and not packed does not compile.

func init() {
	gob.Register(&contestParcel{})
	gob.Register(&stageParcel{})
}

type packedEffort struct {
	Work         float64
	Steps        int
	Draft, Close bool
}

func (e effort) pack() packedEffort   { return packedEffort{e.work, e.steps, e.draft, e.close} }
func (p packedEffort) unpack() effort { return effort{p.Work, p.Steps, p.Draft, p.Close} }

// alone returns the job for one thread, with its own count of evaluations.
func (j *Job) alone() *Job {
	return &Job{Sample: j.Sample, Data: j.Data, Method: j.Method, MoveSites: j.MoveSites, Threads: 1, Seed: j.Seed}
}

// spreadPasses shards a stage, if that is worth it.
func (r *run) spreadPasses(ctx context.Context, st *stage) {
	if s, ok := st.solver.(*vecchia.Solver); ok {
		if pool := cluster.Worthwhile(ctx, st.cost, s.Groups(), min(s.Groups(), r.threads.Count())); pool != nil {
			s.Spread(pool, r.Sample, r.spec)
		}
	}
}

type contestParcel struct{ Job *Job }

type draftOrder struct {
	Spec   cov.Spec
	Effort packedEffort
}

// A draftAnswer has no Result if the formula could not be fitted.
type draftAnswer struct {
	Result      *draftResult
	Evaluations int
}

type draftResult struct {
	Values         []float64
	Method         Method
	NLML, Evidence float64
}

// draftCost is about the seconds that a draft takes for each row, beyond its search.
const draftCost = 2e-4

// spreadDrafts fills in the results that a cluster gives, if it is worth asking. A formula
// that fails there is left to fail here, where its error can point into its text.
func (c *contest) spreadDrafts(ctx context.Context, specs []cov.Spec, e effort, results []*Result) (err error) {
	seconds := float64(len(specs)) * (e.work + draftCost*float64(c.Data.Len()))
	pool := cluster.Worthwhile(ctx, seconds, len(specs), c.Threads.Count())
	if pool == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	if c.held == nil {
		c.held = new(cluster.Held)
		if *c.held, err = cluster.Send(ctx, pool, &contestParcel{c.Job}); err != nil {
			return err
		}
	}
	return cluster.Map(ctx, pool, len(specs),
		func(i int) (cluster.Held, draftOrder) { return *c.held, draftOrder{specs[i].Detached(), e.pack()} },
		func(i int, answer draftAnswer) {
			model, err := c.Sample.Bind(specs[i])
			if d := answer.Result; d != nil && err == nil {
				results[i] = &Result{Model: model, Values: d.Values, Method: d.Method, NLML: d.NLML, Evidence: d.Evidence}
				c.reportDraft(results[i], answer.Evaluations)
			}
		})
}

func (j *Job) reportDraft(r *Result, evaluations int) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if j.evaluations += evaluations; j.Progress != nil {
		j.Progress(Progress{j.evaluations, r.NLML, func() cov.Spec { return r.Spell(r.Values, cov.Shown) }})
	}
}

// Open implements [cluster.Parcel].
func (p *contestParcel) Open(context.Context) (cluster.Server, error) {
	return cluster.Serve(func(ctx context.Context, order draftOrder) (answer draftAnswer, _ error) {
		j := p.Job.alone()
		if r, err := j.fit(ctx, order.Spec, order.Effort.unpack(), 1); err == nil {
			answer = draftAnswer{&draftResult{r.Values, r.Method, r.NLML, r.Evidence}, j.evaluations}
		}
		return answer, ctx.Err()
	}), nil
}

// A stageParcel is what it takes to make a stage again.
type stageParcel struct {
	Job                 *Job
	Spec                cov.Spec
	Params              hyper.Set // which an earlier attempt may have changed
	Effort              packedEffort
	Jitter, FeatureWork float64
	Name                string
	Order, Rows, Size   int
	Values              []float64
}

type searchOrder struct {
	Search int
	Optima []packedPoint
	Memory vecchia.Memory
}

type searchAnswer struct {
	End, Best   packedPoint
	NLML, Spent float64 // the first is that of Best
	Evaluations int
}

type packedPoint struct {
	Values    []float64
	Value     float64
	Search    optimize.LBFGS
	Curvature [][2][]float64
}

func (p packedPoint) unpack() point {
	p.Search.Learn(p.Curvature)
	return point{p.Values, p.Value, p.Search}
}

// searchSteps is about the evaluations in a local search.
const searchSteps = 30

// spreadRound runs a round on a cluster, and reports whether that was worth it. On many
// rows it is not, as each worker would need them all and order them again.
func (g *global) spreadRound(ctx context.Context, first int, ends []point, spent []float64) (ok bool, err error) {
	st, threads := g.st, g.threads.Count()
	if st.cost <= sideBySide {
		threads = min(threads, len(ends))
	}
	pool := cluster.Worthwhile(ctx, float64(len(ends))*searchSteps*st.cost, len(ends), threads)
	if pool == nil || g.Data.Len() > contestRows {
		return false, nil
	}
	if st.held == nil {
		st.held = new(cluster.Held)
		parcel := &stageParcel{g.Job, g.spec.Detached(), g.problem.Params, g.pack(), g.jitter, g.featureWork, st.name, st.order, st.rows, st.size, st.values}
		if *st.held, err = cluster.Send(ctx, pool, parcel); err != nil {
			return true, err
		}
	}
	var order searchOrder
	for _, o := range g.optima {
		order.Optima = append(order.Optima, packedPoint{Values: o.values, Value: o.value})
	}
	if s, ok := st.solver.(*vecchia.Solver); ok {
		order.Memory = s.Memory()
	}
	return true, cluster.Map(ctx, pool, len(ends),
		func(i int) (cluster.Held, searchOrder) {
			order.Search = first + i
			return *st.held, order
		},
		func(i int, answer searchAnswer) {
			if ends[i], spent[i] = answer.End.unpack(), answer.Spent; answer.Evaluations > 0 {
				g.mutex.Lock()
				g.evaluations += answer.Evaluations - 1
				g.mutex.Unlock()
				g.report(st, answer.Best.Values, answer.Best.Value, solver.Value{NLML: answer.NLML / g.st.whole})
			}
		})
}

// Open implements [cluster.Parcel].
func (p *stageParcel) Open(ctx context.Context) (cluster.Server, error) {
	model, err := p.Job.Sample.Bind(p.Spec)
	if err != nil {
		return nil, err
	}
	model.Params = p.Params
	problem, err := solver.NewProblem(model, p.Job.Data)
	if err != nil {
		return nil, err
	}
	newRun := func() *run {
		return &run{Job: p.Job.alone(), effort: p.Effort.unpack(), threads: 1, spec: p.Spec, problem: problem, jitter: p.Jitter, featureWork: p.FeatureWork}
	}
	st, err := newRun().newStage(ctx, rung{p.Name, p.Order, p.Rows, p.Size, false}, p.Values)
	return cluster.Serve(func(ctx context.Context, order searchOrder) (searchAnswer, error) {
		return (&global{run: newRun(), st: st}).answer(ctx, order)
	}), err
}

func (g *global) answer(ctx context.Context, order searchOrder) (searchAnswer, error) {
	g.findGroups()
	for _, o := range order.Optima {
		g.optima = append(g.optima, o.unpack())
	}
	s := g.st.solver.Clone(1)
	if s, ok := s.(*vecchia.Solver); ok {
		s.Recall(order.Memory)
	}
	end, spent, err := g.search(ctx, s, order.Search)
	return searchAnswer{
		End:  packedPoint{end.values, end.value, end.search, end.search.Curvature()},
		Best: packedPoint{Values: g.best.values, Value: g.best.value},
		NLML: g.best.nlml, Spent: spent, Evaluations: g.evaluations,
	}, err
}
