package formula_test

import (
	"fmt"

	"github.com/krig/krig/formula"
)

func Example() {
	fmt.Println(formula.Kernel("rbf(t)+rbf(t)*periodic(t,period=1y)"))
	_, err := formula.Kernel("matren32(t)")
	fmt.Println(err)
	// Output:
	// rbf(t) + rbf(t) * periodic(t, period=1y) <nil>
	// no kernel "matren32"; did you mean "matern32"?
	//   matren32(t)
	//   ^
}
