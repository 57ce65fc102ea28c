package zarr

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig/internal/format/netcdf"
)

// A node is the description of a group or an array, in either version.
type node struct {
	Version    int `json:"zarr_format"`
	Shape      []int
	Fill       any `json:"fill_value"`
	Attributes map[string]any

	// Version 2.
	Chunks     []int
	Dtype      any
	Order      string
	Separator  string `json:"dimension_separator"`
	Compressor *settings
	Filters    []settings

	// Version 3.
	DataType     extension `json:"data_type"`
	Grid         extension `json:"chunk_grid"`
	Keys         extension `json:"chunk_key_encoding"`
	Codecs       []extension
	Transformers []extension `json:"storage_transformers"`
	Dimensions   []string    `json:"dimension_names"`
}

// An extension is a name, or an object with a name and settings.
type extension struct {
	Name     string
	Settings settings `json:"configuration"`
}

func (e *extension) UnmarshalJSON(b []byte) error {
	type plain extension
	if bytes.HasPrefix(b, []byte(`"`)) {
		return json.Unmarshal(b, &e.Name)
	}
	return json.Unmarshal(b, (*plain)(e))
}

// settings are those of any codec, grid, type or encoding of keys.
type settings struct {
	ID            string
	Endian        string
	Order         any
	Separator     string
	ElementSize   int
	Dtype, Astype string
	Unit          string
	Multiple      int   `json:"scale_factor"`
	ChunkShape    []int `json:"chunk_shape"`
	Codecs        []extension
	IndexCodecs   []extension `json:"index_codecs"`
	IndexLocation string      `json:"index_location"`
}

func (n *node) isArray() bool { return n.Shape != nil }

func (r *reader) readNode(folder string) (*node, error) {
	n := &node{}
	for _, name := range []string{version3Node, version2Array, version2Attrs} {
		b, err := readFile(r.store, path.Join(folder, name), maxDocumentBytes)
		switch {
		case err != nil || b == nil:
		case name == version2Attrs:
			err = decodeJSON(b, &n.Attributes)
		default:
			err = decodeJSON(b, n)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path.Join(folder, name), err)
		}
		if n.Version == 3 {
			break
		}
	}
	return n, nil
}

// jsonToken matches a string, or one of the words that Python writes for numbers and JSON lacks.
var jsonToken = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|-?Infinity|NaN`)

func decodeJSON(b []byte, into any) error {
	b = jsonToken.ReplaceAllFunc(b, func(token []byte) []byte {
		if token[0] == '"' {
			return token
		}
		return fmt.Appendf(nil, `"%s"`, token)
	})
	decoder := json.NewDecoder(bytes.NewReader(b))
	decoder.UseNumber()
	return decoder.Decode(into)
}

const dimensionsAttr = "_ARRAY_DIMENSIONS"

func (n *node) dimensionNames() []string {
	names := make([]string, len(n.Shape))
	copy(names, n.Dimensions)
	listed, _ := n.Attributes[dimensionsAttr].([]any)
	for i := range names {
		if names[i] == "" && i < len(listed) {
			names[i], _ = listed[i].(string)
		}
		if strings.Trim(names[i], ".") == "" {
			names[i] = fmt.Sprint("dim_", i)
		}
	}
	return names
}

// ownTypeAttrs are those that CF wants in their variable's type, which JSON does not record.
var ownTypeAttrs = []string{"_FillValue", "missing_value", "valid_range", "valid_min", "valid_max", "flag_values", "flag_masks"}

// attrs converts the attributes, given the type of the array if the node is one.
func (n *node) attrs(own netcdf.Type) (attrs netcdf.Attrs) {
	for _, name := range slices.Sorted(maps.Keys(n.Attributes)) {
		if name == dimensionsAttr || strings.HasPrefix(strings.ToLower(name), "_nczarr") || n.Attributes[name] == nil {
			continue
		}
		wanted := netcdf.Unsupported
		if slices.Contains(ownTypeAttrs, name) {
			wanted = own
		}
		attrs = append(attrs, netcdf.Attr{Name: name, Values: attrValues(n.Attributes[name], wanted)})
	}
	return attrs
}

// attrValues gives numbers the wanted type if that holds them. What is neither numbers nor text stays JSON.
func attrValues(value any, wanted netcdf.Type) netcdf.Values {
	list, isList := value.([]any)
	if !isList {
		list = []any{value}
	}
	var numbers []float64
	var texts []string
	whole := true
	for _, item := range list {
		text := fmt.Sprint(item)
		_, isNumber := item.(json.Number)
		_, isText := item.(string)
		if isNumber || slices.Contains([]string{"NaN", "Infinity", "-Infinity"}, text) {
			x, _ := strconv.ParseFloat(text, 64) // infinite if it is too large
			numbers, whole = append(numbers, x), whole && isNumber && !strings.ContainsAny(text, ".eE")
		} else if isText {
			texts = append(texts, text)
		}
	}
	holds := func(t netcdf.Type) bool {
		return whole && slices.Equal(netcdf.Numbers(t, numbers...).Floats(), numbers)
	}
	switch {
	case len(texts) == len(list):
		return netcdf.Text(strings.Join(texts, " "))
	case len(numbers) < len(list):
		text, _ := json.Marshal(value) // it came from JSON
		return netcdf.Text(string(text))
	case wanted == netcdf.Float32 || wanted == netcdf.Float64 || wanted.Numeric() && holds(wanted):
		return netcdf.Numbers(wanted, numbers...)
	case holds(netcdf.Int32):
		return netcdf.Numbers(netcdf.Int32, numbers...)
	}
	return netcdf.Numbers(netcdf.Float64, numbers...)
}

// variableAttrs adds what NetCDF says in attributes, and Zarr elsewhere. As xarray has it, the
// value of absent chunks marks gaps in version 2, and in version 3 only _FillValue does.
func (n *node) variableAttrs(a *array) netcdf.Attrs {
	attrs := n.attrs(a.valueType)
	packed, _ := base64.StdEncoding.DecodeString(attrs.Text("_FillValue")) // xarray's way with floats
	switch {
	case a.timeUnit != "":
		return attrs.With("units", netcdf.Text(a.timeUnit)).With("calendar", netcdf.Text("proleptic_gregorian")).
			With("_FillValue", netcdf.Numbers(netcdf.Int64, math.MinInt64))
	case len(packed) == 8:
		return attrs.With("_FillValue", netcdf.Numbers(a.valueType, math.Float64frombits(binary.LittleEndian.Uint64(packed))))
	case n.Version == 2 && n.Fill != nil && !a.boolean:
		return attrs.With("_FillValue", netcdf.Values{Type: a.valueType, Bytes: a.fill})
	}
	return attrs
}
