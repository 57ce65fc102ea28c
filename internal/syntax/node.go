// Package syntax parses and prints formulas. It knows their shape, not their
// meaning.
package syntax

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// A Kind is a kind of node.
type Kind uint8

// The kinds of node.
const (
	Number   Kind = iota // Value, with its unit in Text
	Name                 // Text
	String               // Text
	List                 // [Args]
	Call                 // Text(Args, Settings)
	Operator             // Args joined by Text: |, + and * take any number, - one or two, and / ^ .. two
)

// A Node is part of a formula. It does not change once it is made.
type Node struct {
	Kind     Kind
	Text     string
	Value    float64
	Args     []*Node
	Settings []Setting
	Attached any // a Go value that a formula cannot spell

	source string // the text that the node was parsed from, if any
	offset int
}

// A Setting is name=value, or name~value if it is Free.
type Setting struct {
	Name  *Node
	Free  bool
	Value *Node
}

// NewNumber returns a number.
func NewNumber(v float64) *Node { return &Node{Kind: Number, Value: v} }

// NewName returns a name.
func NewName(name string) *Node { return &Node{Kind: Name, Text: name} }

// NewNumbers returns one number alone, or a list of any other count.
func NewNumbers(values ...float64) *Node {
	list := &Node{Kind: List}
	for _, v := range values {
		list.Args = append(list.Args, NewNumber(v))
	}
	if len(values) == 1 {
		return list.Args[0]
	}
	return list
}

// NewCall returns a call.
func NewCall(name string, args ...*Node) *Node { return &Node{Kind: Call, Text: name, Args: args} }

// NewNames returns a node for each name.
func NewNames(names ...string) []*Node {
	nodes := make([]*Node, len(names))
	for i, name := range names {
		nodes[i] = NewName(name)
	}
	return nodes
}

// NewOperator joins operands.
func NewOperator(op string, args ...*Node) *Node { return &Node{Kind: Operator, Text: op, Args: args} }

// Is reports whether n is the given operator.
func (n *Node) Is(op string) bool { return n.Kind == Operator && n.Text == op }

// With returns a copy of a call, or of a name as a call, with more settings.
func (n *Node) With(settings ...Setting) *Node {
	c := *n
	if c.Kind == Name {
		c.Kind = Call
	}
	c.Settings = slices.Concat(n.Settings, settings)
	return &c
}

// String returns text that parses to the same formula.
func (n *Node) String() string { return n.Rounded(-1) }

// Rounded is like String, with numbers cut to so many significant digits.
func (n *Node) Rounded(digits int) string {
	var parts []string
	for i, a := range n.Args {
		text := a.Rounded(digits)
		if n.Kind == Operator && n.brackets(i) {
			text = "(" + text + ")"
		}
		parts = append(parts, text)
	}
	for _, s := range n.Settings {
		sign := "="
		if s.Free {
			sign = "~"
		}
		own := digits
		if digits > 0 && (s.Name.Text == "period" || s.Name.Text == "origin") { // a phase, or a date, needs more
			own += 3
		}
		parts = append(parts, s.Name.String()+sign+s.Value.Rounded(own))
	}
	switch {
	case n.Kind == Number:
		return FormatNumber(n.Value, digits) + n.Text
	case n.Kind == Name:
		return quoteName(n.Text)
	case n.Kind == String:
		return quote(n.Text, `"`)
	case n.Kind == List:
		return "[" + strings.Join(parts, ", ") + "]"
	case n.Kind == Call:
		return quoteName(n.Text) + "(" + strings.Join(parts, ", ") + ")"
	case n.Is("-") && len(parts) == 1:
		return "-" + parts[0]
	case n.Is("^") || n.Is(".."):
		return strings.Join(parts, n.Text)
	}
	return strings.Join(parts, " "+n.Text+" ")
}

// Digits returns how many significant ones show an interval: four, or more if it is narrow.
func Digits(low, high float64) int {
	digits := 4
	for digits < 10 && low < high && FormatNumber(low, digits-1) == FormatNumber(high, digits-1) && high-low < 1e-3*math.Abs(high) {
		digits++
	}
	return digits
}

// FormatNumber prints v to so many significant digits, or exactly for −1.
func FormatNumber(v float64, digits int) string {
	if digits > 0 {
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

const (
	bindPipe = iota
	bindRange
	bindSum
	bindProduct
	bindSign
	bindPower
	bindAtom
)

func (n *Node) binding() int {
	switch {
	case n.Kind == Number && n.Value < 0, n.Is("-") && len(n.Args) == 1:
		return bindSign
	case n.Kind != Operator:
		return bindAtom
	}
	return bindings[n.Text]
}

var bindings = map[string]int{
	"|": bindPipe, "..": bindRange, "+": bindSum, "-": bindSum, "*": bindProduct, "/": bindProduct, "^": bindPower,
}

// brackets reports whether an operator's operand i needs them.
func (n *Node) brackets(i int) bool {
	inner, outer := n.Args[i].binding(), n.binding()
	return inner < outer || inner == outer && (i > 0 || n.Is("^"))
}

func quoteName(name string) string {
	if name != "" && nameLength(name) == len(name) {
		return name
	}
	return quote(name, "`")
}

func quote(text, mark string) string { return mark + strings.ReplaceAll(text, mark, mark+mark) + mark }

// An Error is a fault in a formula.
type Error struct {
	message, source string
	offset          int
}

// Errorf returns an error that points at n.
func (n *Node) Errorf(format string, args ...any) *Error {
	return &Error{fmt.Sprintf(format, args...), n.source, n.offset}
}

// Error gives the cause and then, for parsed text, the formula with a mark under
// the character at fault.
func (e *Error) Error() string {
	if e.source == "" {
		return e.message
	}
	line := strings.NewReplacer("\n", " ", "\r", " ", "\t", " ").Replace(e.source)
	return fmt.Sprintf("%s\n  %s\n  %s^", e.message, line, strings.Repeat(" ", utf8.RuneCountInString(line[:e.offset])))
}

// A Handle lets a public type hold a node without showing it.
type Handle struct{ node *Node }

// Handle wraps n.
func (n *Node) Handle() Handle { return Handle{n} }

// Node unwraps h. It is nil for the zero Handle.
func (h Handle) Node() *Node { return h.node }

// Walk visits n and then all that is in it, from left to right, except the names of
// settings.
func (n *Node) Walk(visit func(*Node)) {
	visit(n)
	for _, a := range n.Args {
		a.Walk(visit)
	}
	for _, s := range n.Settings {
		s.Value.Walk(visit)
	}
}

// Find returns the first call of a name, or nil.
func (n *Node) Find(name string) (found *Node) {
	n.Walk(func(n *Node) {
		if found == nil && n.Kind == Call && n.Text == name {
			found = n
		}
	})
	return found
}

// Rewrite copies a formula from the leaves up. Each copy goes through change, which
// may alter or replace it.
func (n *Node) Rewrite(change func(*Node) *Node) *Node {
	c := *n
	c.Args, c.Settings = slices.Clone(n.Args), slices.Clone(n.Settings)
	for i, a := range c.Args {
		c.Args[i] = a.Rewrite(change)
	}
	for i, s := range c.Settings {
		c.Settings[i].Value = s.Value.Rewrite(change)
	}
	return change(&c)
}

// Get returns the value of a call's first setting of a name, or nil.
func (n *Node) Get(name string) *Node {
	for _, s := range n.Settings {
		if s.Name.Text == name {
			return s.Value
		}
	}
	return nil
}

// Set is [Node.With] for one setting, which is fixed unless [Free] made its value.
func (n *Node) Set(name string, value *Node) *Node {
	if value.Is("~") {
		return n.With(Setting{Name: NewName(name), Free: true, Value: value.Args[0]})
	}
	return n.With(Setting{Name: NewName(name), Value: value})
}

// Free marks a value for [Node.Set] as a start, bounds or a prior.
func Free(value *Node) *Node { return NewOperator("~", value) }
