package mean_test

import (
	"context"
	"fmt"
	"log"

	"github.com/krig/krig"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/mean"
)

// Far from the data, a prediction returns to the mean function.
func Example() {
	ctx := context.Background()
	model, err := krig.Fit(ctx, krig.Table{
		{Name: "km", Values: []float64{0, 0.5, 1, 1.5, 2, 2.5, 3}},
		{Name: "temp", Values: []float64{15.1, 11.6, 8.6, 5.2, 2.1, -1.3, -4.4}},
	}, krig.Options{Y: []string{"temp"}, Kernel: kernel.Matern32(), Mean: mean.Linear("km")})
	if err != nil {
		log.Fatal(err)
	}
	p, err := model.Predict(ctx, krig.Table{{Name: "km", Values: []float64{8}}}, krig.PredictOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", p.Mean[0])
	// Output: -37
}
