package syntax

import (
	"strings"
	"testing"
)

var canonical = map[string]string{
	"rbf":                                 "rbf",
	" a( x ,y,length = [1,5.] )+b*(c+d)":  "a(x, y, length=[1, 5]) + b * (c + d)",
	"k(length~0.1..10, sd~1..2e3)":        "k(length~0.1..10, sd~1..2000)",
	"k(length~6h..1y, c=-1.5..-.5)":       "k(length~6h..1y, c=-1.5..-0.5)",
	"k(`air ``T`` (K)`, höhe, `x`)":       "k(`air ``T`` (K)`, höhe, x)",
	`k(sd=expr('a*"b"'))`:                 `k(sd=expr("a*""b"""))`,
	"a-(b-c)-d/(e*f)":                     "a - (b - c) - d / (e * f)",
	"-a^2 + (-a)^2 + a^b^c + (a^b)^c":     "-a^2 + (-a)^2 + a^(b^c) + (a^b)^c",
	"-2^2 + 2^-x":                         "-2^2 + 2^(-x)",
	"k(length~lognormal(2, 0.5), sd=1e6)": "k(length~lognormal(2, 0.5), sd=1e+06)",
}

func TestParseAndPrint(t *testing.T) {
	for text, want := range canonical {
		if n, err := Parse(text); err != nil || n.String() != want {
			t.Errorf("%s gives %v, %v; want %s", text, n, err, want)
		}
	}
}

func TestErrorsPointAtTheCharacter(t *testing.T) {
	for _, c := range []struct{ text, mark, cause string }{
		{"rbf(x", "     ^", `ends where "," or ")"`},
		{"rbf(é y)", "      ^", `not "y"`},
		{"rbf() +", "       ^", "ends where a name"},
		{"rbf() rbf()", "      ^", "expected an operator"},
		{"rbf(`x)", "    ^", "never closed"},
		{"rbf(sd=1e999)", "       ^", "too large"},
		{"rbf(sd==1)", "       ^", `not "="`},
	} {
		_, err := Parse(c.text)
		if err == nil || !strings.Contains(err.Error(), c.cause) || !strings.HasSuffix(err.Error(), "\n  "+c.text+"\n  "+c.mark) {
			t.Errorf("%s gives:\n%v", c.text, err)
		}
	}
	for _, deep := range []string{"(", "-", "a-", "k("} {
		if _, err := Parse(strings.Repeat(deep, 1e5) + "a"); err == nil || !strings.Contains(err.Error(), "nested") {
			t.Errorf("many of %q are not refused as too deep", deep)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range canonical {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		n, err := Parse(text)
		if err != nil {
			_ = err.Error()
			return
		}
		_, err = Parse(n.String())
		if err != nil && !strings.Contains(err.Error(), "nested") {
			t.Fatalf("%q prints as %q, which gives %v", text, n, err)
		}
	})
}
