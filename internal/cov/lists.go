package cov

import "github.com/krig/krig/internal/syntax"

// ListSizes returns the size of each list that is given to a part of a formula which names
// no columns, as in matern32(length=[1, 2]). Such a list counts on the default inputs.
func ListSizes(formula *syntax.Node) (sizes []int) {
	formula.Walk(func(n *syntax.Node) {
		for _, s := range n.Settings {
			if s.Value.Kind == syntax.List && len(n.Args) == 0 {
				sizes = append(sizes, len(s.Value.Args))
			}
		}
	})
	return sizes
}
