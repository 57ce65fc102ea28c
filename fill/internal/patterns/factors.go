package patterns

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/internal/simd"
)

// The factor model says that the value at place p and step t is loadings[t]·scores[p], plus noise
// of variance noise[t]. Scores are standard normal. All the places are worked on side by side: a
// vector or a matrix has a slice for each element, with a number for each place.
type factors struct {
	loadings [][]float64
	noise    []float64
}

const (
	// Expectation-maximisation gains little after so many rounds, from the leading singular vectors.
	rounds, powerRounds = 8, 4
	// Neighbouring cells are alike, so each counts for less than one against the loadings' prior.
	cellWorth = 0.2
	// A step's noise is drawn towards the median step's, as by so many cells.
	noisePriorCells = 5
	// leastNoise is a share of a step's variance, below which the fit would take it as exact.
	leastNoise = 1e-3
	// batch is the places whose matrices fit in the cache together.
	batch = 256
)

func zeros(count, length int) [][]float64 {
	all := make([][]float64, count)
	for i := range all {
		all[i] = make([]float64, length)
	}
	return all
}

// packed is the place of an element of a symmetric matrix, of which one half is kept.
func packed(i, j int) int { return max(i, j)*(max(i, j)+1)/2 + min(i, j) }

func (f *factors) rank() int { return len(f.loadings[0]) }

// learn fits the model to steps that have 0 in their gaps, where seen is 0 and not 1.
func learn(ctx context.Context, steps, seen [][]float64, rank int) (*factors, error) {
	f := start(steps, seen, rank)
	prior := newPrior(f.loadings, mat.NewSymDense(rank, nil))
	for range rounds {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		doubt := f.doubt(seen)
		scores := f.scores(steps, doubt)
		for i := range rank { // which makes it the scores' second moment
			for j := range i + 1 {
				simd.AddMul(doubt[packed(i, j)], scores[i], scores[j])
			}
		}
		prior = f.maximise(steps, seen, scores, doubt, prior)
	}
	return f, nil
}

// start takes the leading singular vectors of the standardised steps, by subspace iteration.
func start(steps, seen [][]float64, rank int) *factors {
	f := &factors{zeros(len(steps), rank), make([]float64, len(steps))}
	random, scores := rand.New(rand.NewPCG(1, 1)), zeros(rank, len(steps[0]))
	sds, counts := make([]float64, len(steps)), make([]float64, len(steps))
	for t, step := range steps {
		counts[t] = max(1, floats.Sum(seen[t]))
		sds[t] = math.Sqrt(simd.Dot(step, step)/counts[t] + leastNoise)
		f.noise[t] = sds[t] * sds[t] / 3
		for j := range rank {
			f.loadings[t][j] = random.NormFloat64()
		}
	}
	for range powerRounds {
		for j, score := range scores {
			clear(score)
			for t, step := range steps {
				simd.AddScaled(score, step, f.loadings[t][j]/(sds[t]*sds[t]))
			}
			for _, earlier := range scores[:j] {
				simd.AddScaled(score, earlier, -simd.Dot(score, earlier)/float64(len(score)))
			}
			floats.Scale(math.Sqrt(float64(len(score))/(simd.Dot(score, score)+1e-12)), score)
			for t, step := range steps {
				f.loadings[t][j] = simd.Dot(step, score) / float64(len(score))
			}
		}
	}
	return f
}

// doubt returns the covariance of each place's scores, given the steps at which it was seen.
func (f *factors) doubt(seen [][]float64) [][]float64 {
	rank, places := f.rank(), len(seen[0])
	all := zeros(packed(rank, 0), places)
	part := make([][]float64, len(all))
	for from := 0; from < places; from += batch {
		to := min(from+batch, places)
		for i := range rank {
			for j := range i + 1 {
				precision := all[packed(i, j)][from:to]
				for t, w := range f.loadings {
					simd.AddScaled(precision, seen[t][from:to], w[i]*w[j]/f.noise[t])
				}
				part[packed(i, j)] = precision
			}
			floats.AddConst(1, part[packed(i, i)])
		}
		invert(part, rank)
	}
	return all
}

// invert inverts positive-definite matrices in place, by Beaton's sweep.
func invert(a [][]float64, order int) {
	scaled := zeros(order, len(a[0])) // minus the pivot's column, over the pivot
	for k := range order {
		pivot := a[packed(k, k)]
		for p, v := range pivot {
			pivot[p] = -1 / v
		}
		for i := range order {
			simd.Mul(scaled[i], a[packed(i, k)], pivot)
		}
		for i := range order {
			for j := range i + 1 {
				if i != k && j != k {
					simd.AddMul(a[packed(i, j)], scaled[i], a[packed(j, k)])
				}
			}
		}
		for i := range order {
			if i != k {
				simd.Affine(a[packed(i, k)], scaled[i], -1, 0)
			}
		}
	}
	for _, element := range a {
		simd.Affine(element, element, -1, 0)
	}
}

// scores returns their posterior means.
func (f *factors) scores(steps, doubt [][]float64) [][]float64 {
	evidence, scores := zeros(f.rank(), len(steps[0])), zeros(f.rank(), len(steps[0]))
	for t, step := range steps {
		for j, w := range f.loadings[t] {
			simd.AddScaled(evidence[j], step, w/f.noise[t])
		}
	}
	for i := range scores {
		for j := range evidence {
			simd.AddMul(scores[i], doubt[packed(i, j)], evidence[j])
		}
	}
	return scores
}

// A prior is a normal distribution of the steps' loadings. It lets a step of which little is
// seen look like the others.
type prior struct {
	precision *mat.SymDense
	pull      *mat.VecDense // the precision times the mean
}

// newPrior takes the loadings' mean and their scatter, to which doubt is added. Few steps cannot
// show correlations, so those are shrunk as by as many steps again as there are patterns.
func newPrior(loadings [][]float64, doubt *mat.SymDense) prior {
	rank, steps := len(loadings[0]), float64(len(loadings))
	mean, scatter := mat.NewVecDense(rank, nil), mat.NewSymDense(rank, nil)
	for _, w := range loadings {
		mean.AddScaledVec(mean, 1/(steps+1), mat.NewVecDense(rank, w))
	}
	scatter.SymRankOne(doubt, 1, mean)
	for _, w := range loadings {
		var d mat.VecDense
		d.SubVec(mat.NewVecDense(rank, w), mean)
		scatter.SymRankOne(scatter, 1, &d)
	}
	for i := range rank {
		scatter.SetSym(i, i, scatter.At(i, i)*(1+float64(rank)/steps)+1e-9)
	}
	scatter.ScaleSym(1/(steps+float64(rank)), scatter)
	p := prior{inverse(scatter), new(mat.VecDense)}
	p.pull.MulVec(p.precision, mean)
	return p
}

// inverse returns zeros for a matrix that rounding has left singular.
func inverse(a *mat.SymDense) *mat.SymDense {
	var factor mat.Cholesky
	inverse := mat.NewSymDense(a.SymmetricDim(), nil)
	if factor.Factorize(a) {
		_ = factor.InverseTo(inverse) // which only warns of a poor condition
	}
	return inverse
}

// maximise regresses each step on the scores, and returns the prior that the new loadings suggest.
func (f *factors) maximise(steps, seen, scores, moments [][]float64, p prior) prior {
	rank := f.rank()
	squares, counts := make([]float64, len(steps)), make([]float64, len(steps))
	gram, cross, doubts := mat.NewSymDense(rank, nil), mat.NewVecDense(rank, nil), mat.NewSymDense(rank, nil)
	for t, step := range steps {
		for i := range rank {
			cross.SetVec(i, simd.Dot(step, scores[i]))
			for j := range i + 1 {
				gram.SetSym(i, j, simd.Dot(seen[t], moments[packed(i, j)]))
			}
		}
		var precision mat.SymDense
		var pull mat.VecDense
		precision.ScaleSym(cellWorth/f.noise[t], gram)
		precision.AddSym(&precision, p.precision)
		pull.AddScaledVec(p.pull, cellWorth/f.noise[t], cross)
		doubt, w := inverse(&precision), mat.NewVecDense(rank, f.loadings[t])
		w.MulVec(doubt, &pull)
		doubts.AddSym(doubts, doubt)

		total := simd.Dot(step, step)
		squares[t] = max(total-2*mat.Dot(w, cross)+mat.Inner(w, gram, w), leastNoise*total)
		counts[t] = floats.Sum(seen[t])
		f.noise[t] = squares[t] / max(counts[t], 1)
	}
	median := slices.Sorted(slices.Values(f.noise))[len(steps)/2] + leastNoise*leastNoise
	for t := range steps {
		f.noise[t] = (squares[t] + noisePriorCells*median) / (counts[t] + noisePriorCells)
	}
	return newPrior(f.loadings, doubts)
}
