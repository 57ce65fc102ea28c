package param_test

import (
	"fmt"

	"github.com/krig/krig/kernel"
	"github.com/krig/krig/param"
)

func Example() {
	for _, length := range []param.Value{param.Fixed(2), param.Between(0.1, 10), param.LogNormal(2, 0.5), param.Field()} {
		fmt.Println(kernel.Matern32("x").With("length", length))
	}
	// Output:
	// matern32(x, length=2)
	// matern32(x, length~0.1..10)
	// matern32(x, length~lognormal(2, 0.5))
	// matern32(x, length=field())
}
