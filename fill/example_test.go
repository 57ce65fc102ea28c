package fill_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/krig/krig/fill"
)

func Example() {
	g := fill.Grid{Name: "height", Rows: 20, Cols: 20}
	for i := range 20 {
		g.X.Values, g.Y.Values = append(g.X.Values, float64(i)), append(g.Y.Values, float64(i))
		for j := range 20 {
			g.Values = append(g.Values, math.Sin(float64(i)/4)+math.Cos(float64(j)/3))
		}
	}
	const cell = 8*20 + 9
	truth := g.Values[cell]
	g.Values[cell-1], g.Values[cell], g.Values[cell+1] = math.NaN(), math.NaN(), math.NaN()

	result, err := fill.Fill(context.Background(), g, fill.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d gaps; got %.2f where the truth is %.2f\n", result.Filled, result.Values[cell], truth)
	// Output: 3 gaps; got -0.08 where the truth is -0.08
}
