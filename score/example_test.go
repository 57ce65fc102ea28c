package score_test

import (
	"context"
	"fmt"
	"log"

	"github.com/krig/krig"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/score"
)

func Example() {
	ctx := context.Background()
	model, err := krig.Fit(ctx, krig.Table{
		{Name: "hour", Values: []float64{0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22}},
		{Name: "temp", Values: []float64{11.2, 9.9, 9.4, 10.3, 12.8, 15.9, 18.6, 20.1, 19.8, 18.0, 15.2, 12.9}},
	}, krig.Options{Y: []string{"temp"}, Kernel: kernel.Matern52()})
	if err != nil {
		log.Fatal(err)
	}
	s, err := score.CrossValidate(ctx, model, score.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d rows, rmse %.1f\n", s.N, s.RMSE)
	// Output: 12 rows, rmse 0.2
}
