package steer_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/krig/krig"
	"github.com/krig/krig/steer"
)

// Twelve measurements find the lowest point of a curve.
func ExampleExperiment() {
	ctx := context.Background()
	experiment, err := steer.New(ctx, steer.Plan{Options: steer.Options{
		Within:   []steer.Range{{Name: "x", Low: 0, High: 6}},
		Acquire:  "ei",
		Minimize: true,
	}})
	if err != nil {
		log.Fatal(err)
	}
	lowest, at := math.Inf(1), 0.0
	for range 12 {
		point, err := experiment.Ask(ctx, 1)
		if err != nil {
			log.Fatal(err)
		}
		x := point[0].Values[0]
		y := math.Sin(x) // the measurement
		if err := experiment.Tell(append(point, krig.Column{Name: "y", Values: []float64{y}})); err != nil {
			log.Fatal(err)
		}
		if y < lowest {
			lowest, at = y, x
		}
	}
	experiment.Close()
	fmt.Printf("%.2f at %.1f\n", lowest, at)
	// Output: -1.00 at 4.7
}

// The model knows least in the gap between its measurements.
func ExampleSuggest() {
	ctx := context.Background()
	model, err := krig.Fit(ctx, krig.Table{
		{Name: "x", Values: []float64{0, 1, 2, 8, 9, 10}},
		{Name: "y", Values: []float64{0, 0.8, 0.9, 1, 0.4, -0.5}},
	}, krig.Options{Y: []string{"y"}})
	if err != nil {
		log.Fatal(err)
	}
	next, err := steer.Suggest(ctx, model, 1, steer.Options{Within: []steer.Range{{Name: "x", Low: 0, High: 10}}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", next.Points[0].Values)
	// Output: [5]
}
