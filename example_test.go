package krig_test

import (
	"context"
	"fmt"
	"log"

	"github.com/krig/krig"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/param"
)

func Example() {
	ctx := context.Background()
	model, err := krig.Fit(ctx, krig.Table{
		{Name: "depth", Values: []float64{0, 10, 20, 30, 50, 75, 100, 150, 200}},
		{Name: "temp", Values: []float64{24.1, 24.0, 23.2, 21.0, 17.3, 15.1, 14.2, 13.1, 12.4}},
	}, krig.Options{Y: []string{"temp"}, Kernel: kernel.Matern52(), Noise: param.Fixed(0.1)})
	if err != nil {
		log.Fatal(err)
	}
	p, err := model.Predict(ctx, krig.Table{{Name: "depth", Values: []float64{40}}}, krig.PredictOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f ± %.1f\n", p.Mean[0], p.SD[0])
	// Output: 18.9 ± 0.2
}
