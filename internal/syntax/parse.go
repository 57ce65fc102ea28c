package syntax

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Limits on a formula, far above real use.
const (
	maxLength = 1 << 20
	maxDepth  = 100
)

// Parse reads one formula.
func Parse(text string) (n *Node, err error) {
	if len(text) > maxLength {
		return nil, new(Node).Errorf("the formula is longer than %d bytes", maxLength)
	}
	defer Catch(&err)
	p := &parser{source: text}
	n = p.expression(bindPipe)
	if p.skip(); p.rest() != "" {
		p.expected("an operator or the end")
	}
	return n, nil
}

// Catch is deferred, and turns a panic with an *Error into a returned error. Code
// that walks a formula gives up that way, and lets no such panic out.
func Catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case *Error:
		*err = r
	default:
		panic(r)
	}
}

type parser struct {
	source        string
	offset, depth int
}

func (p *parser) rest() string { return p.source[p.offset:] }

func (p *parser) skip() {
	p.offset = len(p.source) - len(strings.TrimLeftFunc(p.rest(), unicode.IsSpace))
}

// node starts a node at the next token.
func (p *parser) node(kind Kind) *Node {
	p.skip()
	return &Node{Kind: kind, source: p.source, offset: p.offset}
}

func (p *parser) accept(token string) bool {
	p.skip()
	if !strings.HasPrefix(p.rest(), token) {
		return false
	}
	p.offset += len(token)
	return true
}

func (p *parser) expected(what string) {
	n := p.node(Name)
	if p.rest() == "" {
		panic(n.Errorf("the formula ends where %s should come", what))
	}
	r, _ := utf8.DecodeRuneInString(p.rest())
	panic(n.Errorf("expected %s, not %q", what, string(r)))
}

func (p *parser) descend() {
	if p.depth++; p.depth > maxDepth {
		panic(p.node(Name).Errorf("the formula is nested more than %d deep", maxDepth))
	}
}

// expression reads operands joined by operators that bind at least so tightly.
func (p *parser) expression(binding int) *Node {
	defer func(depth int) { p.depth = depth }(p.depth)
	p.descend()
	left, chain := p.operand(), ""
	for {
		n := p.node(Operator)
		for op, b := range bindings {
			if b >= binding && strings.HasPrefix(p.rest(), op) {
				n.Text = op
			}
		}
		if n.Text == "" {
			return left
		}
		p.accept(n.Text)
		right := p.expression(min(bindings[n.Text]+1, bindPower))
		if n.Text == chain && (chain == "|" || chain == "+" || chain == "*") {
			left.Args = append(left.Args, right)
			continue
		}
		p.descend()
		n.Args = []*Node{left, right}
		left, chain = n, n.Text
	}
}

var numberPattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)

func (p *parser) operand() *Node {
	n := p.node(Name)
	switch {
	case p.accept("-"):
		inner := p.expression(bindSign)
		if inner.Kind == Number {
			n.Kind, n.Value, n.Text = Number, -inner.Value, inner.Text
		} else {
			n.Kind, n.Text, n.Args = Operator, "-", []*Node{inner}
		}
		return n
	case p.accept("("):
		n = p.expression(bindRange)
		if !p.accept(")") {
			p.expected(`")"`)
		}
		return n
	case p.accept("["):
		n.Kind = List
		p.arguments(n, "]")
		return n
	case p.accept(`"`), p.accept("'"):
		n.Kind, n.Text = String, p.quoted(n)
		return n
	case numberPattern.MatchString(p.rest()):
		return p.number()
	case p.accept("`"):
		n.Text = p.quoted(n)
	default:
		if n.Text = p.name(); n.Text == "" {
			p.expected("a name, a number or a bracket")
		}
	}
	if p.accept("(") {
		n.Kind = Call
		p.arguments(n, ")")
	}
	return n
}

func (p *parser) number() *Node {
	n, text := p.node(Number), numberPattern.FindString(p.rest())
	if strings.HasPrefix(p.rest()[len(text)-1:], "..") {
		text = text[:len(text)-1] // the dot starts a range
	}
	p.offset += len(text)
	var err error
	if n.Value, err = strconv.ParseFloat(text, 64); err != nil {
		panic(n.Errorf("%s is too large a number", text))
	}
	n.Text = p.name()
	return n
}

func (p *parser) name() string {
	name := p.rest()[:nameLength(p.rest())]
	p.offset += len(name)
	return name
}

func nameLength(text string) int {
	for i, r := range text {
		if !unicode.IsLetter(r) && r != '_' && (i == 0 || !unicode.IsDigit(r)) {
			return i
		}
	}
	return len(text)
}

// quoted reads up to the mark that opened n. A doubled mark stands for itself.
func (p *parser) quoted(n *Node) string {
	mark := p.source[n.offset : n.offset+1]
	for {
		end := strings.Index(p.rest(), mark)
		if end < 0 {
			panic(n.Errorf("this %s is never closed", mark))
		}
		p.offset += end + 1
		if !strings.HasPrefix(p.rest(), mark) {
			return strings.ReplaceAll(p.source[n.offset+1:p.offset-1], mark+mark, mark)
		}
		p.offset++
	}
}

func (p *parser) arguments(n *Node, end string) {
	for !p.accept(end) {
		if len(n.Args)+len(n.Settings) > 0 && !p.accept(",") {
			p.expected(`"," or "` + end + `"`)
		}
		arg := p.expression(bindRange)
		named := n.Kind == Call && arg.Kind == Name
		if free := named && p.accept("~"); free || named && p.accept("=") {
			n.Settings = append(n.Settings, Setting{arg, free, p.expression(bindRange)})
		} else {
			n.Args = append(n.Args, arg)
		}
	}
}
