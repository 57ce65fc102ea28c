package fit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The hidden layers of a deep kernel have too many weights for a random walk, and their mode is
// far too sure of where a step lies. So they are drawn by Hamiltonian Monte Carlo, with the
// precision of Laplace's normal for its mass.
const (
	// The chain takes so many gradients, if they cost no more than so much work.
	mostGradients, fewestGradients, hiddenWork = 1500, 150, 15
	leaps                                      = 8 // in a trajectory
	// The size of a leap is tuned throughout the first third of the chain, to accept this share.
	acceptance = 0.7
	// fewestHiddenDraws are kept however dear they are, or there would be no average.
	fewestHiddenDraws = 6
)

// drawHidden returns evenly spaced states of a chain that starts at the mode.
func (j *Job) drawHidden(ctx context.Context, r *Result, count int, stream uint64) (draws [][]float64, err error) {
	c, err := j.newChain(ctx, r, stream)
	if c == nil {
		return [][]float64{r.Values}, err
	}
	trajectories := min(mostGradients, max(fewestGradients, int(hiddenWork/c.cost))) / leaps
	warmUp, size := trajectories/3, 0.5/math.Pow(float64(len(c.u)), 0.25)
	count = min(max(count, fewestHiddenDraws), trajectories-warmUp)
	gradient := make([]float64, len(c.u))
	if c.energy, err = c.at(c.u, gradient); err != nil {
		return nil, err
	}
	for t := range trajectories {
		chance, err := c.trajectory(gradient, size*(0.5+c.random.Float64()))
		if err != nil {
			return nil, err
		}
		if t < warmUp {
			size *= math.Exp(2 * (chance - acceptance) / math.Sqrt(float64(1+t)))
		} else if (t+1-warmUp)*count >= (len(draws)+1)*(trajectories-warmUp) {
			draws = append(draws, r.Prior.Values(c.u))
		}
	}
	return draws, nil
}

// trajectory leaps from the chain's state, whose gradient it keeps up to date, and returns the
// chance that the end had of being accepted.
func (c *chain) trajectory(gradient []float64, size float64) (chance float64, err error) {
	noise := make([]float64, len(c.u))
	for i := range noise {
		noise[i] = c.random.NormFloat64()
	}
	velocity := c.factor.Colour(noise)
	before := c.energy + c.kinetic(velocity)
	u, slope, energy := slices.Clone(c.u), slices.Clone(gradient), 0.0
	push := c.factor.Solve(slope)
	for range leaps {
		floats.AddScaled(velocity, -size/2, push)
		floats.AddScaled(u, size, velocity)
		if !c.inBounds(u) {
			return 0, nil
		}
		if energy, err = c.at(u, slope); err != nil || math.IsInf(energy, 1) {
			return 0, err
		}
		push = c.factor.Solve(slope)
		floats.AddScaled(velocity, -size/2, push)
	}
	chance = math.Exp(min(0, before-energy-c.kinetic(velocity)))
	if math.IsNaN(chance) {
		return 0, nil
	}
	if c.random.Float64() < chance {
		c.u, c.energy = u, energy
		copy(gradient, slope)
	}
	return chance, nil
}

func (c *chain) kinetic(velocity []float64) (energy float64) {
	for i, row := range c.precision {
		energy += velocity[i] * floats.Dot(row, velocity) / 2
	}
	return energy
}

func (c *chain) inBounds(u []float64) bool {
	for i, p := range c.fitter.prior.Set {
		if u[i] != p.Span(p.Bounds).Clamp(u[i]) {
			return false
		}
	}
	return true
}
