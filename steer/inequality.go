package steer

import (
	"errors"
	"math"
	"regexp"
	"strings"

	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// A linear is a constant plus a multiple of each of some columns. A column may come twice.
type linear struct {
	names    []string
	weights  []float64
	constant float64
}

// An inequality keeps a weighted sum of columns from low to high. The two are equal in an
// equation, and otherwise one is infinite.
type inequality struct {
	names     []string
	weights   []float64
	low, high float64
}

// quotedOrRelation matches a name in back-quotes, which hides any relation in it, or a relation.
var quotedOrRelation = regexp.MustCompile("`[^`]*`|[<>=]=?|≤|≥")

// parseInequalities reads a text such as "a + 2*b <= 3". A chain, as in "1 <= a + b <= 3",
// gives one inequality for each relation.
func parseInequalities(text string) (all []inequality, err error) {
	defer syntax.Catch(&err)
	var sides, relations []string
	start := 0
	for _, at := range quotedOrRelation.FindAllStringIndex(text, -1) {
		if text[at[0]] != '`' {
			sides = append(sides, text[start:at[0]])
			relations = append(relations, text[at[0]:at[1]])
			start = at[1]
		}
	}
	sides = append(sides, text[start:])
	if len(relations) == 0 {
		return nil, errors.New("it has no <=, >= or =")
	}
	sums := make([]linear, len(sides))
	for i, side := range sides {
		n, err := syntax.Parse(strings.TrimSpace(side))
		if err != nil {
			return nil, err
		}
		sums[i] = linearOf(n)
	}
	for i, relation := range relations {
		difference := sums[i].plus(sums[i+1].times(-1))
		if len(difference.names) == 0 {
			return nil, errors.New("it compares two numbers")
		}
		q := inequality{difference.names, difference.weights, -difference.constant, -difference.constant}
		switch relation {
		case "<", "<=", "≤":
			q.low = math.Inf(-1)
		case ">", ">=", "≥":
			q.high = math.Inf(1)
		}
		all = append(all, q)
	}
	return all, nil
}

// linearOf panics with a [syntax.Error] if a formula is not linear.
func linearOf(n *syntax.Node) (sum linear) {
	switch {
	case n.Kind == syntax.Number && n.Text == "":
		return linear{constant: n.Value}
	case n.Kind == syntax.Number:
		panic(n.Errorf("write a * between a number and a name"))
	case n.Kind == syntax.Name:
		return linear{names: []string{n.Text}, weights: []float64{1}}
	case n.Is("+"):
		for _, term := range n.Args {
			sum = sum.plus(linearOf(term))
		}
		return sum
	case n.Is("-") && len(n.Args) == 1:
		return linearOf(n.Args[0]).times(-1)
	case n.Is("-"):
		return linearOf(n.Args[0]).plus(linearOf(n.Args[1]).times(-1))
	case n.Is("*"):
		return productOf(n)
	case n.Is("/"):
		divisor := linearOf(n.Args[1])
		if len(divisor.names) == 0 && divisor.constant != 0 {
			return linearOf(n.Args[0]).times(1 / divisor.constant)
		}
	}
	panic(n.Errorf("this is not linear; only sums of multiples of columns can be limited"))
}

func productOf(n *syntax.Node) linear {
	product := linear{constant: 1}
	for _, arg := range n.Args {
		factor := linearOf(arg)
		switch {
		case len(factor.names) == 0:
			product = product.times(factor.constant)
		case len(product.names) == 0:
			product = factor.times(product.constant)
		default:
			panic(n.Errorf("this is not linear, as it multiplies two columns"))
		}
	}
	return product
}

func (l linear) plus(other linear) (sum linear) {
	for _, part := range []linear{l, other} {
		sum.names = append(sum.names, part.names...)
		sum.weights = append(sum.weights, part.weights...)
		sum.constant += part.constant
	}
	return sum
}

func (l linear) times(factor float64) linear {
	product := linear{names: l.names, constant: factor * l.constant}
	for _, w := range l.weights {
		product.weights = append(product.weights, factor*w)
	}
	return product
}

// findName returns the place of a name among those of some kind, such as "input".
func findName(kind, name string, known []string) (int, error) {
	j := words.Match(name, known)
	if j < 0 {
		return j, optionsf("no %s %q; %s", kind, name, words.Hint(name, known))
	}
	return j, nil
}
