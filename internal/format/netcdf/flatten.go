package netcdf

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/krig/krig/internal/format/slab"
)

// bookkeeping lists the attributes with which NetCDF-4 describes its own storage.
var bookkeeping = []string{
	"_NCProperties", "_Netcdf4Coordinates", "_Netcdf4Dimid", "_nc3_strict", "_IsNetcdf4", "_SuperblockVersion",
	"DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST",
}

// flatten returns a copy of a file that keeps to the rules of the classic format.
func flatten(f *File) (*File, error) {
	flat := &File{Attrs: flatAttrs(f.Attrs)}
	for _, v := range f.Vars {
		v, err := flatVar(v)
		if err != nil {
			return nil, err
		}
		flat.Vars = append(flat.Vars, v)
	}
	if err := flat.gatherDims(f.Dims); err != nil {
		return nil, err
	}
	flat.keepOneUnlimited()
	flat.rename()
	return flat, nil
}

func flatVar(original *Var) (*Var, error) {
	if err := original.Err(); err != nil {
		return nil, err
	}
	v := *original
	v.Dims, v.Attrs = slices.Clone(v.Dims), flatAttrs(v.Attrs)
	if v.Type == String {
		return stringsAsChars(&v)
	}
	// Other readers insist that a fill value has its variable's type.
	if fill, _ := v.Attrs.Get("_FillValue"); fill.Type != v.Type && fill.Type.Numeric() && v.Type.Numeric() {
		v.Attrs = v.Attrs.With("_FillValue", Numbers(v.Type, fill.Floats()...))
	}
	return &v, nil
}

func flatAttrs(attrs Attrs) Attrs {
	attrs = slices.DeleteFunc(attrs.Without(bookkeeping...), func(a Attr) bool { return a.Type == Unsupported })
	var names []string
	for _, a := range attrs {
		names = append(names, a.Name)
	}
	legal := legalNames(names)
	for i, a := range attrs {
		attrs[i].Name = legal[a.Name]
		if a.Type == String {
			attrs[i].Values = Text(a.Text())
		}
	}
	return attrs
}

// stringsAsChars gives a variable of strings a further dimension, as long as the longest.
func stringsAsChars(v *Var) (*Var, error) {
	rank, width := len(v.Dims), 1
	for start, count := range slab.Pieces(make([]int, rank), v.Shape(), 1<<16) {
		values, err := v.ReadRaw(start, count)
		if err != nil {
			return nil, err
		}
		for _, s := range values.Strings {
			width = max(width, len(s))
		}
	}
	fetch := func(start, count []int) (Values, error) {
		values, err := v.fetch(start[:rank], count[:rank])
		n := count[rank]
		b := make([]byte, len(values.Strings)*n)
		for i, s := range values.Strings {
			copy(b[i*n:][:n], s[min(start[rank], len(s)):])
		}
		return Values{Type: Char, Bytes: b}, err
	}
	dims := append(slices.Clone(v.Dims), Dim{Name: fmt.Sprintf("%s_chars%d", v.Name, width), Len: width})
	attrs := v.Attrs.Without("_FillValue").With("_Encoding", Text("utf-8"))
	return &Var{Name: v.Name, Type: Char, Dims: dims, Attrs: attrs, fetch: fetch}, nil
}

// gatherDims lists the declared dimensions, then any others that the variables have.
func (f *File) gatherDims(declared []Dim) error {
	all, names := slices.Clone(declared), map[string]bool{}
	for _, v := range f.Vars {
		if names[v.Name] {
			return fmt.Errorf("two variables are called %q", v.Name)
		}
		all, names[v.Name] = append(all, v.Dims...), true
	}
	lengths := map[string]int{}
	for _, dim := range all {
		if length, seen := lengths[dim.Name]; !seen {
			f.Dims, lengths[dim.Name] = append(f.Dims, dim), dim.Len
		} else if length != dim.Len {
			return fmt.Errorf("dimension %q has two lengths, %d and %d", dim.Name, length, dim.Len)
		}
	}
	return nil
}

// keepOneUnlimited fixes the length of every dimension but one, which must come first in
// all its variables. Only that one can be empty, so other empty ones have to go.
func (f *File) keepOneUnlimited() {
	used, inner := map[string]bool{}, map[string]bool{}
	for _, v := range f.Vars {
		for i, dim := range v.Dims {
			used[dim.Name], inner[dim.Name] = true, inner[dim.Name] || i > 0
		}
	}
	chosen := slices.IndexFunc(f.Dims, func(d Dim) bool { return d.Len == 0 && used[d.Name] && !inner[d.Name] })
	if chosen < 0 {
		chosen = slices.IndexFunc(f.Dims, func(d Dim) bool { return d.Unlimited && used[d.Name] && !inner[d.Name] })
	}
	f.eachDim(func(d *Dim) { d.Unlimited = chosen >= 0 && d.Name == f.Dims[chosen].Name })
	impossible := func(d Dim) bool { return d.Len == 0 && !d.Unlimited }
	f.Dims = slices.DeleteFunc(f.Dims, impossible)
	f.Vars = slices.DeleteFunc(f.Vars, func(v *Var) bool { return slices.ContainsFunc(v.Dims, impossible) })
}

// eachDim visits the file's dimensions, and each variable's copies of them.
func (f *File) eachDim(visit func(*Dim)) {
	for i := range f.Dims {
		visit(&f.Dims[i])
	}
	for _, v := range f.Vars {
		for i := range v.Dims {
			visit(&v.Dims[i])
		}
	}
}

// rename makes names legal. A dimension and its coordinate variable still share theirs.
func (f *File) rename() {
	var names []string
	for _, dim := range f.Dims {
		names = append(names, dim.Name)
	}
	for _, v := range f.Vars {
		names = append(names, v.Name)
	}
	legal := legalNames(names)
	f.eachDim(func(d *Dim) { d.Name = legal[d.Name] })
	for _, v := range f.Vars {
		v.Attrs = renameReferences(v, legal)
		v.Name = legal[v.Name]
	}
}

// renameReferences returns a variable's attributes, with those that name other variables
// following them to their new names.
func renameReferences(v *Var, legal map[string]string) Attrs {
	attrs := v.Attrs
	for _, key := range []string{"coordinates", "bounds", "climatology", "grid_mapping", "ancillary_variables"} {
		names, changed := strings.Fields(attrs.Text(key)), false
		for i, name := range names {
			if renamed := resolve(v.Name, name, legal); renamed != name {
				names[i], changed = renamed, true
			}
		}
		if changed {
			attrs = attrs.With(key, Text(strings.Join(names, " ")))
		}
	}
	return attrs
}

// resolve returns the new name for a path, which is sought in the group of the variable
// that refers to it and then in those above.
func resolve(from, name string, legal map[string]string) string {
	if path.IsAbs(name) {
		from = ""
	}
	for group := path.Dir("/" + from); ; group = path.Dir(group) {
		if renamed, ok := legal[path.Join(group, name)[1:]]; ok {
			return renamed
		}
		if group == "/" {
			return name
		}
	}
}

// legalNames maps names to distinct legal ones. Those that are legal already stay.
func legalNames(names []string) map[string]string {
	legal, taken := map[string]string{}, map[string]bool{}
	for _, name := range names {
		if legalName(name) == name {
			legal[name], taken[name] = name, true
		}
	}
	for _, name := range names {
		if _, done := legal[name]; done {
			continue
		}
		candidate := legalName(name)
		for n := 2; taken[candidate]; n++ {
			candidate = fmt.Sprintf("%s_%d", legalName(name), n)
		}
		legal[name], taken[candidate] = candidate, true
	}
	return legal
}

func legalName(name string) string {
	const longest = 248 // the limit is 256, and a suffix may follow
	name = strings.Map(func(r rune) rune {
		if r == '/' || unicode.IsControl(r) || r == unicode.ReplacementChar {
			return '_'
		}
		return r
	}, norm.NFC.String(name))
	if name == "" || name[0] < 0x80 && name[0] != '_' && !unicode.In(rune(name[0]), unicode.Letter, unicode.Digit) {
		name = "_" + name
	}
	return strings.TrimRight(strings.ToValidUTF8(name[:min(len(name), longest)], ""), " ")
}
