package table

import (
	"io"
	"math"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
)

// An orderedGroup keeps its fields in the table's order, where a plain one sorts them.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g *orderedGroup) Fields() []parquet.Field { return g.fields }

func (*orderedGroup) GoType() reflect.Type { return reflect.TypeFor[map[string]any]() }

func (g *orderedGroup) add(name string, node parquet.Node) {
	g.Group[name] = node
	g.fields = append(g.fields, parquet.Group{name: node}.Fields()...)
}

// An encoder gives a column's cells a Parquet type.
type encoder struct {
	node  parquet.Node
	value func(row int) parquet.Value
}

func encoderOf(c Column, typ cellType) encoder {
	var e encoder
	missing := c.missing
	switch typ {
	case floatType:
		e = encoder{parquet.Leaf(parquet.DoubleType), func(row int) parquet.Value { return parquet.DoubleValue(c.Values[row]) }}
	case integerType:
		e = encoder{parquet.Int(64), func(row int) parquet.Value {
			n, _ := strconv.ParseInt(c.Text[row], 10, 64) // as typeOf found
			return parquet.Int64Value(n)
		}}
	case dateType:
		e = timeEncoder(c)
	case booleanType:
		e = encoder{parquet.Leaf(parquet.BooleanType), func(row int) parquet.Value { return parquet.BooleanValue(c.Text[row] == "true") }}
	default:
		missing = func(row int) bool { return c.Text[row] == "" }
		e = encoder{parquet.String(), func(row int) parquet.Value { return parquet.ByteArrayValue([]byte(c.Text[row])) }}
	}
	return encoder{parquet.Optional(e.node), func(row int) parquet.Value {
		if missing(row) {
			return parquet.NullValue()
		}
		return e.value(row)
	}}
}

// timeEncoder writes milliseconds, or nanoseconds if the spelling has more digits and the
// years fit.
func timeEncoder(c Column) encoder {
	finer, fits := false, true
	for _, cell := range c.Text {
		t, ok := parseISO(cell)
		finer = finer || t.Nanosecond()%int(time.Millisecond) != 0
		fits = fits && (cell == "" || ok && time.Unix(0, t.UnixNano()).Equal(t))
	}
	if finer && fits {
		return encoder{parquet.Timestamp(parquet.Nanosecond), func(row int) parquet.Value {
			t, _ := parseISO(c.Text[row])
			return parquet.Int64Value(t.UnixNano())
		}}
	}
	return encoder{parquet.Timestamp(parquet.Millisecond), func(row int) parquet.Value {
		return parquet.Int64Value(int64(math.Round(c.Values[row] * secondsPerDay * 1000)))
	}}
}

// rowsPerGroup bounds the memory that writing takes.
const rowsPerGroup = 1 << 20

// writeParquet copies the columns that came from Parquet as they were, nested ones too, and
// puts the others after them.
func (o origin) writeParquet(w io.Writer, columns []Column) (err error) {
	defer contain("Parquet", &err)
	group := &orderedGroup{Group: parquet.Group{}}
	options := []parquet.WriterOption{parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(rowsPerGroup)}
	copying, copied := o.table != nil && o.table.parquet != nil, 0
	if copying {
		o.addSourceFields(group, columns)
		copied = len(o.table.parquet.leaves)
		if geo, ok := o.table.parquet.Lookup("geo"); ok { // which makes it GeoParquet
			options = append(options, parquet.KeyValueMetadata("geo", geo))
		}
	}
	var encoders []encoder
	for j, c := range columns {
		if !copying || j >= len(o.table.places) || o.table.places[j] == derived {
			e := encoderOf(c, o.typeOf(columns, j))
			group.add(c.Name, e.node)
			encoders = append(encoders, e)
		}
	}
	writer := parquet.NewWriter(w, append(options, parquet.NewSchema("table", group))...)
	var row parquet.Row
	next := 0
	writeRow := func(start parquet.Row) error {
		row = append(row[:0], start...)
		for k, e := range encoders {
			v, level := e.value(next), 1
			if v.IsNull() {
				level = 0
			}
			row = append(row, v.Level(0, level, copied+k))
		}
		next++
		_, err := writer.WriteRows([]parquet.Row{row})
		return err
	}
	if copying {
		err = o.eachSourceRow(writeRow)
	}
	for !copying && err == nil && next < columns[0].len() {
		err = writeRow(nil)
	}
	if err != nil {
		return err
	}
	return writer.Close()
}

// addSourceFields adds the fields of the table's file, under the names that their columns
// now have.
func (o origin) addSourceFields(group *orderedGroup, columns []Column) {
	renamed, results := map[string]string{}, map[string]bool{}
	for j, c := range columns {
		if j < len(o.table.Names) {
			renamed[o.table.Names[j]] = c.Name
		} else {
			results[c.Name] = true
		}
	}
	for _, field := range o.table.parquet.Schema().Fields() {
		name, ok := renamed[field.Name()]
		if !ok {
			name = field.Name()
		}
		for results[name] || group.Group[name] != nil { // a struct, which has no column of its own name
			name += "_in"
		}
		group.add(name, field)
	}
}

// eachSourceRow calls use with the chosen rows of the table's file.
func (o origin) eachSourceRow(use func(parquet.Row) error) error {
	if o.rows == nil {
		return o.table.parquet.eachRow(use)
	}
	chosen, at := map[int]parquet.Row{}, 0
	sorted := slices.Sorted(slices.Values(o.rows))
	err := o.table.parquet.eachRow(func(row parquet.Row) error {
		if _, found := slices.BinarySearch(sorted, at); found {
			chosen[at] = row.Clone()
		}
		at++
		return nil
	})
	for i := 0; err == nil && i < len(o.rows); i++ {
		err = use(chosen[o.rows[i]])
	}
	return err
}
