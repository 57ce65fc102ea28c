package netcdf

import "slices"

// An Attr is an attribute.
type Attr struct {
	Name string
	Values
}

// Attrs are the attributes of a file or a variable, in order.
type Attrs []Attr

// Get returns the values of an attribute, and whether there is one.
func (a Attrs) Get(name string) (Values, bool) {
	if i := a.index(name); i >= 0 {
		return a[i].Values, true
	}
	return Values{}, false
}

// Text returns an attribute's text, or "" if it is absent or numeric.
func (a Attrs) Text(name string) string {
	values, _ := a.Get(name)
	return values.Text()
}

// Floats returns an attribute's numbers, or nil if it is absent or text.
func (a Attrs) Floats(name string) []float64 {
	values, _ := a.Get(name)
	return values.Floats()
}

// With returns a copy in which an attribute is replaced, or else added at the end.
func (a Attrs) With(name string, values Values) Attrs {
	a = slices.Clone(a)
	if i := a.index(name); i >= 0 {
		a[i].Values = values
		return a
	}
	return append(a, Attr{name, values})
}

// Without returns a copy that lacks the named attributes.
func (a Attrs) Without(names ...string) Attrs {
	return slices.DeleteFunc(slices.Clone(a), func(attr Attr) bool { return slices.Contains(names, attr.Name) })
}

func (a Attrs) index(name string) int {
	return slices.IndexFunc(a, func(attr Attr) bool { return attr.Name == name })
}
