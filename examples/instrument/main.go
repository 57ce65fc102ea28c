// Instrument stands in for a real one under krig steer. For each line such as
// {"x1":0.3,"x2":7} it works out a test function, and answers with a line such as
// {"y":1.2}.
//
//	go build -o instrument ./examples/instrument
//	krig steer --within 'x1=-5..10,x2=0..15' --budget 40 --log run.csv --minimize -- ./instrument
package main

import (
	"bufio"
	"encoding/json"
	"flag"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"time"
)

var functions = map[string]func(x1, x2 float64) float64{
	// Its three lowest points within x1=-5..10,x2=0..15 all have the value 0.397887.
	"branin": func(x1, x2 float64) float64 {
		valley := x2 - 5.1/(4*math.Pi*math.Pi)*x1*x1 + 5/math.Pi*x1 - 6
		return valley*valley + 10*(1-1/(8*math.Pi))*math.Cos(x1) + 10
	},
	// A pattern with six-fold symmetry, within x1=-3..3,x2=-3..3.
	"ring": func(x1, x2 float64) float64 {
		return math.Exp(-math.Pow(math.Hypot(x1, x2)-1.8, 2)) * math.Cos(6*math.Atan2(x2, x1))
	},
}

func main() {
	name := flag.String("function", "branin", "what to measure: branin or ring")
	noise := flag.Float64("noise", 0, "the sd of the noise to add")
	delay := flag.Duration("delay", 0, "how long a measurement takes")
	seed := flag.Uint64("seed", 0, "the seed of the noise")
	flag.Parse()
	f, random := functions[*name], rand.New(rand.NewPCG(*seed, 0))
	if f == nil {
		log.Fatalf("no function %q; there are branin and ring", *name) // messages go to standard error
	}

	// Each answer must leave at once. Go does not buffer standard output, but most languages do.
	answers := json.NewEncoder(os.Stdout)
	for requests := bufio.NewScanner(os.Stdin); requests.Scan(); {
		var point struct{ X1, X2 *float64 }
		answer := map[string]any{"error": "the point needs numbers for x1 and x2"}
		if err := json.Unmarshal(requests.Bytes(), &point); err == nil && point.X1 != nil && point.X2 != nil {
			time.Sleep(*delay)
			answer = map[string]any{"y": f(*point.X1, *point.X2) + *noise*random.NormFloat64()}
		}
		if err := answers.Encode(answer); err != nil {
			log.Fatal(err)
		}
	}
}
