package netcdf

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig/internal/format/slab"
	"github.com/krig/krig/internal/memory"
)

// A Var is a variable: an array whose last dimension varies fastest. A copy of one reads
// the same values, and may be given another name or other attributes.
type Var struct {
	Name  string
	Type  Type
	Dims  []Dim
	Attrs Attrs

	fetch func(start, count []int) (Values, error) // given a valid slice that is not empty
	err   error
}

// NewVar makes a variable that stores numbers as Numbers does, except that for an integer
// type NaN becomes the _FillValue in attrs. It keeps the slice.
func NewVar(name string, t Type, dims []Dim, attrs Attrs, numbers []float64) *Var {
	v := &Var{Name: name, Type: t, Dims: dims, Attrs: attrs}
	shape := v.Shape()
	if n := slab.Len(shape); n != len(numbers) || !t.Numeric() {
		v.err = fmt.Errorf("%d numbers cannot make %d values of type %v", len(numbers), n, t)
	}
	v.fetch = func(start, count []int) (Values, error) {
		b := make([]byte, 0, slab.Len(count)*t.Size())
		for run := range slab.Runs(count, slab.In(shape, start), slab.In(count, nil)) {
			b = appendNumbers(b, t, attrs, numbers[run.From:][:run.Len])
		}
		return Values{Type: t, Bytes: b}, nil
	}
	return v
}

// NewVarFunc makes a variable too large to hold, whose numbers come from read a slice at
// a time. Write asks for each value once, in the order of storage.
func NewVarFunc(name string, t Type, dims []Dim, attrs Attrs, read func(start, count []int) ([]float64, error)) *Var {
	return &Var{Name: name, Type: t, Dims: dims, Attrs: attrs, fetch: func(start, count []int) (Values, error) {
		numbers, err := read(start, count)
		if n := slab.Len(count); err == nil && n != len(numbers) {
			err = fmt.Errorf("got %d numbers for a slice of %d", len(numbers), n)
		}
		return Values{Type: t, Bytes: appendNumbers(nil, t, attrs, numbers)}, err
	}}
}

// NewRawVar makes a numeric variable whose stored values, big-endian, come from read a slice at a time.
func NewRawVar(name string, t Type, dims []Dim, attrs Attrs, read func(start, count []int) ([]byte, error)) *Var {
	return &Var{Name: name, Type: t, Dims: dims, Attrs: attrs, fetch: func(start, count []int) (Values, error) {
		b, err := read(start, count)
		return Values{Type: t, Bytes: b}, err
	}}
}

// Unreadable makes a variable that only says why it cannot be read.
func Unreadable(name string, why error) *Var { return &Var{Name: name, err: why} }

func appendNumbers(b []byte, t Type, attrs Attrs, numbers []float64) []byte {
	missing := math.NaN()
	if fill := attrs.Floats("_FillValue"); len(fill) == 1 && t != Float32 && t != Float64 {
		missing = fill[0]
	}
	b = slices.Grow(b, len(numbers)*t.Size())
	for _, x := range numbers {
		if math.IsNaN(x) {
			x = missing
		}
		b = t.encode(b, x)
	}
	return b
}

// Shape returns the length of each dimension.
func (v *Var) Shape() []int {
	shape := make([]int, len(v.Dims))
	for i, dim := range v.Dims {
		shape[i] = dim.Len
	}
	return shape
}

// Len returns the number of values.
func (v *Var) Len() int { return slab.Len(v.Shape()) }

// Err says why the variable cannot be read, if its description shows that: an unsupported
// type or compression, say.
func (v *Var) Err() error {
	if v.err == nil && v.fetch == nil {
		return v.blame(errors.New("it has no values"))
	}
	return v.blame(v.err)
}

func (v *Var) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("variable %q: %w", v.Name, err)
}

// Read returns a slice of a numeric variable: count values along each dimension, from
// start. A nil start is the origin, and a nil count reaches to the end.
func (v *Var) Read(start, count []int) ([]float64, error) {
	if v.Type == Char || v.Type == String {
		return nil, v.blame(errors.New("it holds text, not numbers"))
	}
	values, err := v.ReadRaw(start, count)
	return values.Floats(), err
}

// ReadRaw is like Read, but for any type, and without loss.
func (v *Var) ReadRaw(start, count []int) (Values, error) {
	if err := v.Err(); err != nil {
		return Values{}, err
	}
	start, count = completeSlice(v.Shape(), start, count)
	if err := slab.Check(v.Shape(), start, count); err != nil {
		return Values{}, v.blame(err)
	}
	n := slab.Len(count)
	if n == 0 {
		return Values{Type: v.Type}, nil
	}
	if need := float64(n) * float64(8+v.Type.Size()); need > 1<<28 && need > memory.Available() {
		return Values{}, v.blame(fmt.Errorf("reading %v values needs %.3g GB, more than this machine has; cut out a part with `ncks -d`", count, need/1e9))
	}
	values, err := v.fetch(start, count)
	if err != nil {
		return Values{}, v.blame(err)
	}
	return values, nil
}

// completeSlice supplies a start or count that is nil.
func completeSlice(shape, start, count []int) (_, _ []int) {
	if start == nil {
		start = make([]int, len(shape))
	}
	if count == nil && len(start) == len(shape) {
		count = slices.Clone(shape)
		for i := range count {
			count[i] -= start[i]
		}
	}
	return start, count
}
