package survey

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// nights returns the times of two seasons of observing, on some nights and near midnight.
func nights(random *rand.Rand, count int) (times []float64) {
	for _, night := range random.Perm(360)[:count] {
		times = append(times, 58000+float64(night+night/180*185)+0.25*(random.Float64()-0.5))
	}
	return times
}

func TestPeriodsShorterThanTheSpacing(t *testing.T) {
	shapes := map[string]func(phase float64) float64{
		"sine":     func(phase float64) float64 { return math.Sin(2 * math.Pi * phase) },
		"sawtooth": func(phase float64) float64 { return 2 * min(phase/0.15, (1-phase)/0.85) },
		// Its strongest harmonic is the second.
		"eclipses": func(phase float64) float64 {
			first, second := (phase-0.25)/0.06, (phase-0.75)/0.06
			return -3*math.Exp(-first*first) - 1.8*math.Exp(-second*second)
		},
	}
	for name, shape := range shapes {
		for seed, period := range []float64{0.3127, 0.7391, 6.283} {
			random := rand.New(rand.NewPCG(uint64(seed), 1))
			times, y := nights(random, 100), []float64(nil)
			for _, time := range times {
				y = append(y, shape(math.Mod(time/period, 1))+0.15*random.NormFloat64())
			}
			best := Periods(times, y, FindCadence(times, false))[0]
			if drift := 545/best.Period - 545/period; math.Abs(drift) > 0.05 || best.Odds < 10 {
				t.Errorf("a %s of period %v gave %+v", name, period, best)
			}
			if near := PeriodNear(times, y, period*1.001); math.Abs(545/near-545/period) > 0.05 {
				t.Errorf("near a %s of period %v is %v", name, period, near)
			}
		}
	}
}

func TestNoiseHasNoPeriodAndNoLine(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 1))
	times, even := nights(random, 80), []float64(nil)
	var white, red []float64
	for range times {
		white = append(white, random.NormFloat64())
	}
	if best := Periods(times, white, FindCadence(times, false))[0]; best.Odds > 0 {
		t.Errorf("white noise gave %+v", best)
	}
	for i, level := 0, 0.0; i < 2000; i++ {
		level += random.NormFloat64()
		even, red = append(even, float64(i)), append(red, level)
	}
	if lines := Lines(even, red, FindCadence(even, false), 5); len(lines) > 0 {
		t.Errorf("a random walk gave %v", lines)
	}
}

func TestLinesOfATide(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 1))
	want := []Line{{12.4206, 1}, {23.9345, 0.4}, {12, 0.3}, {6.2103, 0.05}}
	var times, y []float64
	for hour, surge := 0.0, 0.0; hour < 3000; hour++ {
		surge = 0.97*surge + 0.04*random.NormFloat64()
		level := surge
		for k, line := range want {
			level += line.Amplitude * math.Cos(2*math.Pi*hour/line.Period+float64(k))
		}
		if int(hour/50)%9 != 4 {
			times, y = append(times, hour), append(y, level)
		}
	}
	got := Lines(times, y, FindCadence(times, false), 10)
	if !slices.EqualFunc(got, want, func(a, b Line) bool {
		return math.Abs(a.Period/b.Period-1) < 5e-4 && math.Abs(a.Amplitude-b.Amplitude) < 0.02
	}) {
		t.Errorf("the lines are %v", got)
	}
}

func TestNextSteps(t *testing.T) {
	days := func(dates ...string) (all []float64) {
		for _, text := range dates {
			d, err := time.Parse(time.DateOnly, text)
			if err != nil {
				t.Fatal(err)
			}
			all = append(all, float64(d.Unix()/86400))
		}
		return all
	}
	for name, c := range map[string]struct {
		times, want []float64
		dates       bool
	}{
		"months":     {days("2023-09-01", "2023-10-01", "2024-01-01", "2023-11-01"), days("2024-02-01", "2024-03-01"), true},
		"month ends": {days("2023-09-30", "2023-10-31", "2023-11-30", "2023-12-31"), days("2024-01-31", "2024-02-29", "2024-03-31"), true},
		"quarters":   {days("1960-01-15", "1960-04-15", "1960-07-15"), days("1960-10-15", "1961-01-15"), true},
		"years":      {days("2021-01-01", "2022-01-01", "2023-01-01"), days("2024-01-01", "2025-01-01"), true},
		"four weeks": {days("2023-01-02", "2023-01-30", "2023-02-27"), days("2023-03-27", "2023-04-24"), true},
		"workdays": {
			days("2024-01-04", "2024-01-05", "2024-01-08", "2024-01-09", "2024-01-10", "2024-01-11", "2024-01-12", "2024-01-15", "2024-01-16", "2024-01-17", "2024-01-18"),
			days("2024-01-19", "2024-01-22"), true,
		},
		"tenths": {[]float64{0, 0.1, 0.1, 0.2}, []float64{0.3, 0.4}, false},
	} {
		if got := FindCadence(c.times, c.dates).Next(len(c.want)); !slices.Equal(got, c.want) {
			t.Errorf("%s go on with %v, not %v", name, got, c.want)
		}
	}
}
