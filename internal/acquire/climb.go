package acquire

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The steps of a climb, as shares of the box.
const (
	firstStep = 0.05
	lastStep  = 1e-4
	maxRounds = 16
)

// A Climber is a place and its rating.
type Climber struct {
	At     []float64
	Rating float64

	step float64
}

// Climb moves each climber uphill along the free axes, within 0 and 1.
//
// It needs no gradient and bears with cliffs. All the climbers' trials are rated in one
// call, as a model answers for many points at little more than the cost of one. A round
// probes each axis both ways, and then strides towards the tops of the probes' parabolas.
func Climb(climbers []*Climber, free []int, rate func([][]float64) ([]float64, error)) error {
	for _, c := range climbers {
		c.step = firstStep
	}
	for round := 0; round < maxRounds && len(climbers) > 0 && len(free) > 0; round++ {
		probes, near, err := try(climbers, rate, func(_ int, c *Climber) [][]float64 { return c.probes(free) })
		if err != nil {
			return err
		}
		strides, far, err := try(climbers, rate, func(i int, c *Climber) [][]float64 { return c.strides(free, near[i]) })
		if err != nil {
			return err
		}
		for i, c := range climbers {
			c.move(slices.Concat(probes[i], strides[i]), slices.Concat(near[i], far[i]))
		}
		climbers = slices.DeleteFunc(slices.Clone(climbers), func(c *Climber) bool { return c.step < lastStep })
	}
	return nil
}

// try rates as many trials for each climber.
func try(climbers []*Climber, rate func([][]float64) ([]float64, error), propose func(int, *Climber) [][]float64,
) (trials [][][]float64, ratings [][]float64, err error) {
	for i, c := range climbers {
		trials = append(trials, propose(i, c))
	}
	all, err := rate(slices.Concat(trials...))
	return trials, slices.Collect(slices.Chunk(all, len(trials[0]))), err
}

func clamp(v, low, high float64) float64 { return max(low, min(v, high)) }

func (c *Climber) probes(free []int) (trials [][]float64) {
	for _, j := range free {
		for _, step := range []float64{-c.step, c.step} {
			trial := slices.Clone(c.At)
			trial[j] = clamp(trial[j]+step, 0, 1)
			trials = append(trials, trial)
		}
	}
	return trials
}

func (c *Climber) strides(free []int, probed []float64) (trials [][]float64) {
	for _, length := range []float64{0.25, 0.5, 1, 2} {
		trial := slices.Clone(c.At)
		for k, j := range free {
			below, above := probed[2*k]-c.Rating, probed[2*k+1]-c.Rating
			steps := (above - below) / (2 * max(0, -above-below)) // infinite where there is no top
			if !math.IsNaN(steps) {
				trial[j] = clamp(trial[j]+length*c.step*clamp(steps, -2, 2), 0, 1)
			}
		}
		trials = append(trials, trial)
	}
	return trials
}

func (c *Climber) move(trials [][]float64, ratings []float64) {
	best := floats.MaxIdx(ratings)
	if !(ratings[best] > c.Rating) {
		c.step /= 4
		return
	}
	c.step = clamp(floats.Distance(c.At, trials[best], math.Inf(1)), c.step/4, 2*c.step)
	c.At, c.Rating = trials[best], ratings[best]
}
