// Package patterns learns which places of an image series look alike, and predicts each step
// from the others.
//
// A step is a level, plus a few patterns with loadings of its own, plus weather that is smooth
// in space. Weather is left to a kernel. It must not be taken for a pattern, so the loadings are
// learnt from the fine detail of each step, which has many more independent values.
package patterns

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/fill/internal/plane"
	"github.com/krig/krig/internal/simd"
)

const (
	// mostPatterns bounds the cost. The loadings' prior fades out those that are not needed.
	mostPatterns = 20
	// A step with fewer observed cells has no loadings of its own.
	fewestCells = 30
	// The loadings are learnt from so many places.
	learningPlaces = 4096
	// Detail is what is left when this share of a step's smooth part is taken out. The rest keeps
	// patterns that are smooth themselves, such as a lapse rate, in sight.
	detailLength, smoothShare = 3.0, 0.75
	// Weather is smooth over so many cells.
	weatherLength = 4.0
	// The loadings are learnt so many times.
	passes = 2
	// Levels and scores are fitted in turn so many times, and then weather and scores.
	levelRounds, weatherRounds = 3, 3
)

// Patterns are those of one region.
type Patterns struct {
	// Maps has a value for each place in each pattern.
	Maps [][]float64
	// Levels and Loadings are by step. One with too few observed cells has NaN and nil.
	Levels   []float64
	Loadings [][]float64
	// Expected has, for each cell of the other steps, what the rest of the series says of it. The
	// cell's own value is left out. It is NaN where no other step saw the place.
	Expected []float64
	// Doubt is the sd of that, which comes of not knowing the place's patterns.
	Doubt []float32
	// Sightings counts the steps with loadings that saw each place.
	Sightings []float64
}

// A series is the steps that have enough cells, scaled to a spread near 1, and padded with
// unseen places to whole groups for package simd.
type series struct {
	plane.Shape
	values  []float64
	numbers []int // of its steps among all
	seen    [][]float64
	scale   float64
}

func (s *series) step(t int) []float64 { return s.values[s.numbers[t]*s.Area():][:s.Area()] }

// Learn returns nil if fewer than two steps have enough cells, or nothing varies. Values are by
// step, row and column, with NaN in the gaps.
func Learn(ctx context.Context, shape plane.Shape, values []float64) (*Patterns, error) {
	s := &series{Shape: shape, values: values, scale: 1}
	for number := range len(values) / shape.Area() {
		step := values[number*shape.Area():][:shape.Area()]
		if _, count := plane.Mean(step); count < fewestCells {
			continue
		}
		seen := make([]float64, simd.Pad(len(step)))
		for place, v := range step {
			if !math.IsNaN(v) {
				seen[place] = 1
			}
		}
		s.numbers, s.seen = append(s.numbers, number), append(s.seen, seen)
	}
	if len(s.numbers) < 2 {
		return nil, nil
	}
	p := &Patterns{Sightings: make([]float64, len(s.seen[0]))}
	for _, seen := range s.seen {
		floats.Add(p.Sightings, seen)
	}
	// The smooth part of a step is biased beside its gaps, and so are its loadings, unless the gaps
	// are filled: first by what is usual at each place, and then by the pass before.
	var f *factors
	var scores, anomalies, doubt [][]float64
	usual := s.usual(p.Sightings)
	expect := func(int) []float64 { return usual }
	for range passes {
		detail, seen := s.detail(p.Sightings, expect)
		if !(s.scale > 0) {
			return nil, nil
		}
		var err error
		if f, err = learn(ctx, detail, seen, min(mostPatterns, len(s.numbers)-1)); err != nil {
			return nil, err
		}
		doubt = f.doubt(s.seen)
		if scores, anomalies, err = s.backfit(ctx, f, doubt); err != nil {
			return nil, err
		}
		scale := s.scale
		expect = func(t int) []float64 {
			sum := explained(scores, f.loadings[t])
			floats.Scale(scale, sum)
			return sum
		}
	}

	steps := len(values) / s.Area()
	p.Maps, p.Levels, p.Loadings = scores, slices.Repeat([]float64{math.NaN()}, steps), make([][]float64, steps)
	p.Expected, p.Doubt = slices.Repeat([]float64{math.NaN()}, len(values)), make([]float32, len(values))
	for t, number := range s.numbers {
		s.leaveOut(p, t, explained(scores, f.loadings[t]), anomalies[t], f.leverage(t, doubt), f.noise[t])
		p.Loadings[number] = floats.ScaleTo(make([]float64, f.rank()), s.scale, f.loadings[t])
	}
	return p, nil
}

// usual returns how far each place lies above the level of a step, on average.
func (s *series) usual(sightings []float64) []float64 {
	usual, rest := make([]float64, s.Area()), make([]float64, s.Area())
	for range levelRounds {
		change := make([]float64, s.Area())
		for t := range s.numbers {
			level, _ := plane.Mean(floats.SubTo(rest, s.step(t), usual))
			for place, v := range rest {
				if s.seen[t][place] == 1 {
					change[place] += (v - level) / sightings[place]
				}
			}
		}
		floats.Add(usual, change)
	}
	return usual
}

// completed returns a step with its gaps filled by what is expected and by weather, at places that
// were ever seen.
func (s *series) completed(t int, sightings, expected []float64) []float64 {
	step := slices.Clone(s.step(t))
	rest := floats.SubTo(make([]float64, len(step)), step, expected[:len(step)])
	for place, weather := range s.Smooth(rest, weatherLength, 1) {
		if s.seen[t][place] == 0 && sightings[place] > 0 {
			step[place] = expected[place] + weather
		}
	}
	return step
}

// detail returns that of a sample of the places, and sets the scale.
func (s *series) detail(sightings []float64, expect func(t int) []float64) (steps, seen [][]float64) {
	places := rand.New(rand.NewPCG(1, 2)).Perm(s.Area())
	places = slices.DeleteFunc(places, func(place int) bool { return sightings[place] == 0 })
	places = places[:min(len(places), learningPlaces)]
	steps, seen = zeros(len(s.numbers), simd.Pad(len(places))), zeros(len(s.numbers), simd.Pad(len(places)))
	var squares, count float64
	for t := range steps {
		step := s.completed(t, sightings, expect(t))
		mean, _ := plane.Mean(step)
		smooth := s.Smooth(step, detailLength, 1)
		for i, place := range places {
			if s.seen[t][place] == 1 {
				steps[t][i], seen[t][i] = step[place]-mean-smoothShare*(smooth[place]-mean), 1
			}
		}
		squares, count = squares+floats.Dot(steps[t], steps[t]), count+floats.Sum(seen[t])
	}
	s.scale = math.Sqrt(squares / count)
	for _, step := range steps {
		floats.Scale(1/s.scale, step)
	}
	return steps, seen
}

// explained returns what the patterns give at a step, as scaled.
func explained(scores [][]float64, loadings []float64) []float64 {
	sum := make([]float64, len(scores[0]))
	for j, w := range loadings {
		simd.AddScaled(sum, scores[j], w)
	}
	return sum
}

// backfit finds the scores of all the places. They are fitted to the anomalies, which are the steps
// less their weather, and the weather to the steps less their patterns.
func (s *series) backfit(ctx context.Context, f *factors, doubt [][]float64) (scores, anomalies [][]float64, err error) {
	scores, anomalies = zeros(f.rank(), len(doubt[0])), zeros(len(s.numbers), len(doubt[0]))
	rest := make([]float64, s.Area())
	for round := range levelRounds + weatherRounds {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		for t, anomaly := range anomalies {
			step := s.step(t)
			floats.AddScaledTo(rest, step, -s.scale, explained(scores, f.loadings[t])[:len(step)])
			level, _ := plane.Mean(rest)
			weather := slices.Repeat([]float64{level}, len(step))
			if round >= levelRounds {
				weather = s.Smooth(rest, weatherLength, 1)
			}
			for place, v := range step {
				if !math.IsNaN(v) {
					anomaly[place] = (v - weather[place]) / s.scale
				}
			}
		}
		scores = f.scores(anomalies, doubt)
	}
	return scores, anomalies, nil
}

// leverage returns the variance that the doubt in the scores leaves at a step, over its noise.
func (f *factors) leverage(t int, doubt [][]float64) []float64 {
	sum, w := make([]float64, len(doubt[0])), f.loadings[t]
	for i := range w {
		for j := range i {
			simd.AddScaled(sum, doubt[packed(i, j)], 2*w[i]*w[j]/f.noise[t])
		}
		simd.AddScaled(sum, doubt[packed(i, i)], w[i]*w[i]/f.noise[t])
	}
	return sum
}

// leaveOut takes each observed cell out of its own fitted value, as in a regression's deleted
// residual, so that observed cells and gaps are predicted alike.
func (s *series) leaveOut(p *Patterns, t int, fitted, anomaly, leverage []float64, noise float64) {
	step, from := s.step(t), s.numbers[t]*s.Area()
	expected, rest := p.Expected[from:][:len(step)], make([]float64, len(step))
	for place := range step {
		v, variance := fitted[place], 1+leverage[place]
		if s.seen[t][place] == 1 {
			variance = 1 / max(1-leverage[place], 1e-9)
			v = anomaly[place] - (anomaly[place]-v)*variance
		}
		if p.Sightings[place] > s.seen[t][place] {
			expected[place], p.Doubt[from+place] = s.scale*v, float32(s.scale*math.Sqrt(noise*max(0, variance-1)))
		}
	}
	level, _ := plane.Mean(floats.SubTo(rest, step, expected))
	floats.AddConst(level, expected)
	p.Levels[s.numbers[t]] = level
}

// Leading returns up to so many mixtures of the patterns: those that explain most, in the data's
// units at a typical step. They are NaN at places that were never seen.
func (p *Patterns) Leading(count int) (maps [][]float64) {
	rank, steps := len(p.Maps), 0.0
	strength := mat.NewSymDense(rank, nil)
	for _, w := range p.Loadings {
		if w != nil {
			strength.SymRankOne(strength, 1, mat.NewVecDense(rank, w))
			steps++
		}
	}
	var eigen mat.EigenSym
	var directions mat.Dense
	if !eigen.Factorize(strength, true) {
		return nil
	}
	eigen.VectorsTo(&directions)
	for j := rank - 1; j >= max(0, rank-count); j-- {
		direction := mat.Col(nil, j, &directions)
		floats.Scale(math.Sqrt(max(0, eigen.Values(nil)[j])/steps), direction)
		values := explained(p.Maps, direction)
		for place, n := range p.Sightings {
			if n == 0 {
				values[place] = math.NaN()
			}
		}
		maps = append(maps, values[:len(p.Expected)/len(p.Levels)])
	}
	return maps
}
