package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"reflect"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

func (t *Table) readParquet(data []byte) (err error) {
	defer contain("Parquet", &err)
	file, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return fmt.Errorf("it is a damaged Parquet file: %w", err)
	}
	fields := file.Schema().Fields()
	if len(fields) > MaxColumns || float64(file.NumRows())*float64(len(fields)) > MaxBytes/8 {
		return errTooLarge
	}
	spellers := make([]func(parquet.Value) string, len(fields))
	t.grid, t.kinds, t.options.Decimal = newGrid(0), make([]kind, len(fields)), "point"
	for j, field := range fields {
		if !field.Leaf() || field.Repeated() {
			return fmt.Errorf("column %q is nested, and only flat tables are read", field.Name())
		}
		t.Names, t.places = append(t.Names, field.Name()), append(t.places, j)
		t.kinds[j], spellers[j] = speller(field.Type())
	}
	reader, rows := parquet.NewReader(file), make([]parquet.Row, 1024)
	for err == nil {
		var n int
		n, err = reader.ReadRows(rows)
		for _, row := range rows[:n] {
			for j, v := range row {
				if v.IsNull() {
					t.grid.add("")
				} else if t.grid.add(spellers[j](v)); t.grid.text.Len() > MaxBytes {
					return errTooLarge
				}
			}
			t.rows = append(t.rows, int32(t.Len()))
			t.grid.endRecord(t.Len(), true)
		}
	}
	if !errors.Is(err, io.EOF) {
		return fmt.Errorf("it is a damaged Parquet file: %w", err)
	}
	return nil
}

// speller returns what a column holds, and how to write a value of it as text.
func speller(typ parquet.Type) (kind, func(parquet.Value) string) {
	dated := func(days func(parquet.Value) float64) (kind, func(parquet.Value) string) {
		return date, func(v parquet.Value) string { return FormatDate(days(v), hasTime([]float64{days(v)})) }
	}
	switch typ.Kind() {
	case parquet.Int96: // nanoseconds of the day, and the Julian day
		return dated(func(v parquet.Value) float64 {
			i := v.Int96()
			return float64(i[2]) - 2440588 + float64(uint64(i[1])<<32|uint64(i[0]))/1e9/secondsPerDay
		})
	case parquet.Double:
		return number, func(v parquet.Value) string { return string(appendNumber(nil, v.Double())) }
	case parquet.Float:
		return number, func(v parquet.Value) string { return strconv.FormatFloat(float64(v.Float()), 'g', -1, 32) }
	}
	switch logical := cmp.Or(typ.LogicalType(), new(format.LogicalType)).Value.(type) {
	case *format.DateType:
		return dated(func(v parquet.Value) float64 { return float64(v.Int32()) })
	case *format.TimestampType:
		perDay := float64(24 * time.Hour / logical.Unit.Value.Duration())
		return dated(func(v parquet.Value) float64 { return float64(v.Int64()) / perDay })
	case *format.DecimalType:
		return number, func(v parquet.Value) string { return fmt.Sprint(unscaled(v), "e", -logical.Scale) }
	case *format.IntType:
		if !logical.IsSigned {
			return number, func(v parquet.Value) string { return strconv.FormatUint(v.Uint64()&(1<<logical.BitWidth-1), 10) }
		}
	}
	return text, parquet.Value.String
}

func unscaled(v parquet.Value) *big.Int {
	switch v.Kind() {
	case parquet.Int32:
		return big.NewInt(int64(v.Int32()))
	case parquet.Int64:
		return big.NewInt(v.Int64())
	}
	raw := v.ByteArray() // in two's complement
	n := new(big.Int).SetBytes(raw)
	if len(raw) > 0 && raw[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
	}
	return n
}

// An orderedGroup keeps its fields in the table's order, where a plain one sorts them.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

func (orderedGroup) GoType() reflect.Type { return reflect.TypeFor[map[string]any]() }

func writeParquet(w io.Writer, columns []Column) error {
	group := orderedGroup{Group: parquet.Group{}}
	for _, c := range columns {
		node := parquet.Leaf(parquet.DoubleType)
		if c.Date {
			node = parquet.Timestamp(parquet.Millisecond)
		} else if c.Values == nil {
			node = parquet.String()
		}
		group.Group[c.Name] = parquet.Optional(node)
		group.fields = append(group.fields, parquet.Group{c.Name: group.Group[c.Name]}.Fields()...)
	}
	writer := parquet.NewWriter(w, parquet.NewSchema("table", group), parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(1<<20))
	row := make(parquet.Row, len(columns))
	for i := range columns[0].len() {
		for j, c := range columns {
			switch {
			case c.missing(i):
				row[j] = parquet.NullValue().Level(0, 0, j)
			case c.Date:
				row[j] = parquet.Int64Value(int64(math.Round(c.Values[i]*secondsPerDay*1000))).Level(0, 1, j)
			case c.Values != nil:
				row[j] = parquet.DoubleValue(c.Values[i]).Level(0, 1, j)
			default:
				row[j] = parquet.ByteArrayValue([]byte(c.Text[i])).Level(0, 1, j)
			}
		}
		if _, err := writer.WriteRows([]parquet.Row{row}); err != nil {
			return err
		}
	}
	return writer.Close()
}
