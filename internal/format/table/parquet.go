package table

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// A parquetSource is the file that a table came from. Each of its leaves is a column.
type parquetSource struct {
	*parquet.File
	leaves []leaf
}

// A leaf is a column of Parquet. One in a struct is named as in "place.x", and one in a list
// or a map is spelt as a JSON list.
type leaf struct {
	name string
	speller
	// lists has, for each list that the leaf is in, the definition level at which that list
	// has an element.
	lists []int
}

// deepestNesting is far beyond any real schema's.
const deepestNesting = 32

// findLeaves adds those under a field, given its parent's name, definition level and lists.
func (p *parquetSource) findLeaves(field parquet.Field, path []string, level int, lists []int) error {
	if level > deepestNesting || len(path) > deepestNesting || len(p.leaves) >= MaxColumns {
		return fmt.Errorf("the limits are %d columns, nested %d deep", MaxColumns, deepestNesting)
	}
	if !field.Required() {
		level++
	}
	if field.Repeated() {
		lists = append(slices.Clip(lists), level)
	}
	scaffolding := len(path) > 0 && lists != nil && slices.Contains([]string{"list", "element", "item", "key_value", "array", "bag"}, field.Name())
	if !scaffolding {
		path = append(slices.Clip(path), field.Name())
	}
	if field.Leaf() {
		p.leaves = append(p.leaves, leaf{strings.Join(path, "."), spellerOf(field.Type()), lists})
		return nil
	}
	for _, child := range field.Fields() {
		if err := p.findLeaves(child, path, level, lists); err != nil {
			return err
		}
	}
	return nil
}

func (t *Table) readParquet(data []byte) (err error) {
	defer contain("Parquet", &err)
	file, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return fmt.Errorf("it is a damaged Parquet file: %w", err)
	}
	p := &parquetSource{File: file}
	for _, field := range file.Schema().Fields() {
		if err := p.findLeaves(field, nil, 0, nil); err != nil {
			return err
		}
	}
	if err := p.checkSize(); err != nil {
		return err
	}
	t.parquet, t.grid, t.rowWord, t.options.Decimal = p, newGrid(0), "row", "point"
	for j, l := range p.leaves {
		t.Names, t.places = append(t.Names, l.name), append(t.places, j)
		t.kinds, t.types = append(t.kinds, l.kind), append(t.types, l.typ)
		if l.lists != nil {
			t.kinds[j], t.types[j] = text, jsonType
		}
	}
	return p.eachRow(func(row parquet.Row) error {
		sound := true
		row.Range(func(j int, values []parquet.Value) bool {
			cell := p.leaves[j].cell(values)
			t.grid.add(cell)
			sound = p.leaves[j].lists == nil || cell == "" || json.Valid([]byte(cell))
			return sound
		})
		if !sound {
			return fmt.Errorf("it is a damaged Parquet file: the levels in row %d make no list", t.Len()+1)
		}
		return t.endRow()
	})
}

// checkSize goes by what the file declares.
func (p *parquetSource) checkSize() error {
	size, cells := 0.0, 0.0
	for _, group := range p.Metadata().RowGroups {
		for _, chunk := range group.Columns {
			size += math.Abs(float64(chunk.MetaData.TotalUncompressedSize))
			cells += math.Abs(float64(chunk.MetaData.NumValues))
		}
	}
	if len(p.leaves) == 0 {
		return errNoRows
	}
	rows := float64(p.NumRows())
	return checkSize(size, max(cells, rows*float64(len(p.leaves))), rows)
}

// eachRow calls use with rows that last only until it returns.
func (p *parquetSource) eachRow(use func(parquet.Row) error) error {
	reader, rows := parquet.NewReader(p.File), make([]parquet.Row, 1024)
	for {
		n, err := reader.ReadRows(rows)
		for _, row := range rows[:n] {
			if err := use(row); err != nil {
				return err
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil || n == 0 {
			return fmt.Errorf("it is a damaged Parquet file: %w", cmp.Or(err, io.ErrNoProgress))
		}
	}
}

// cell spells a leaf's values in one row.
func (l leaf) cell(values []parquet.Value) string {
	switch first := values[0]; {
	case l.lists == nil && first.IsNull(), l.lists != nil && first.DefinitionLevel() < l.lists[0]-1:
		return ""
	case l.lists == nil:
		return l.spell(first)
	}
	var out []byte
	depth := 0
	for i, v := range values {
		// The repetition level says which list has a new element.
		for ; depth > v.RepetitionLevel(); depth-- {
			out = append(out, ']')
		}
		if i > 0 {
			out = append(out, ',')
		}
		// The definition level says how many of the lists inside that element exist.
		empty := false
		for !empty && depth < len(l.lists) && v.DefinitionLevel() >= l.lists[depth]-1 {
			empty = v.DefinitionLevel() < l.lists[depth]
			out, depth = append(out, '['), depth+1
		}
		if !empty {
			out = l.appendJSON(out, v)
		}
	}
	return string(out) + strings.Repeat("]", depth)
}

func (l leaf) appendJSON(dst []byte, v parquet.Value) []byte {
	if v.IsNull() {
		return append(dst, "null"...)
	}
	cell := l.spell(v)
	switch {
	case l.typ == stringType || l.kind == date:
		return appendQuoted(dst, cell)
	case l.typ == booleanType || jsonNumber.MatchString(cell):
		return append(dst, cell...)
	}
	return append(dst, "null"...)
}

// A speller says what a column holds, and writes its values as text with all their digits.
type speller struct {
	kind  kind
	typ   cellType
	spell func(parquet.Value) string
}

// julianEpoch is the Julian day of 1970-01-01.
const julianEpoch = 2440588

func spellerOf(typ parquet.Type) speller {
	numbers := func(spell func(parquet.Value) string) speller { return speller{kind: number, spell: spell} }
	times := func(at func(parquet.Value) time.Time) speller {
		return speller{kind: date, spell: func(v parquet.Value) string {
			return strings.TrimSuffix(at(v).UTC().Format(time.RFC3339Nano), "T00:00:00Z")
		}}
	}
	texts := func(spell func(parquet.Value) string) speller { return speller{typ: stringType, spell: spell} }
	switch logical := cmp.Or(typ.LogicalType(), new(format.LogicalType)).Value.(type) {
	case *format.DateType:
		return times(func(v parquet.Value) time.Time { return time.Unix(int64(v.Int32())*secondsPerDay, 0) })
	case *format.TimestampType:
		tick := logical.Unit.Value.Duration()
		perSecond := int64(time.Second / tick)
		return times(func(v parquet.Value) time.Time {
			return time.Unix(v.Int64()/perSecond, v.Int64()%perSecond*int64(tick))
		})
	case *format.TimeType:
		tick := logical.Unit.Value.Duration()
		return texts(func(v parquet.Value) string {
			return time.Unix(0, unscaled(v).Int64()*int64(tick)).UTC().Format("15:04:05.999999999")
		})
	case *format.DecimalType:
		return numbers(func(v parquet.Value) string { return decimal(unscaled(v), int(logical.Scale)) })
	case *format.Float16Type:
		return numbers(func(v parquet.Value) string {
			return string(appendNumber(nil, halfFloat(binary.LittleEndian.Uint16(v.ByteArray()))))
		})
	case *format.UUIDType:
		return texts(func(v parquet.Value) string {
			b := v.ByteArray()
			return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		})
	case *format.IntType:
		if !logical.IsSigned {
			return numbers(func(v parquet.Value) string { return strconv.FormatUint(v.Uint64()&(1<<logical.BitWidth-1), 10) })
		}
	}
	switch typ.Kind() {
	case parquet.Boolean:
		return speller{text, booleanType, parquet.Value.String}
	case parquet.Int32, parquet.Int64:
		return numbers(parquet.Value.String)
	case parquet.Int96: // nanoseconds of the day, and the Julian day
		return times(func(v parquet.Value) time.Time {
			i := v.Int96()
			return time.Unix((int64(i[2])-julianEpoch)*secondsPerDay, int64(i[1])<<32|int64(i[0]))
		})
	case parquet.Float:
		return numbers(func(v parquet.Value) string { return strconv.FormatFloat(float64(v.Float()), 'g', -1, 32) })
	case parquet.Double:
		return numbers(func(v parquet.Value) string { return string(appendNumber(nil, v.Double())) })
	}
	return texts(spellBytes)
}

// spellBytes writes what is not text, such as a geometry, in hexadecimal.
func spellBytes(v parquet.Value) string {
	data := v.ByteArray()
	if !utf8.Valid(data) || bytes.IndexByte(data, 0) >= 0 {
		return hex.EncodeToString(data)
	}
	return string(data)
}

// halfFloat reads IEEE 754's binary16: a sign, five bits of exponent and ten of fraction.
func halfFloat(bits uint16) float64 {
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	v := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		v = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		v = math.Inf(1)
	case exponent == 31:
		v = math.NaN()
	}
	if bits>>15 == 1 {
		return -v
	}
	return v
}

// mostPlaces is the precision of the widest decimal type in use, of 256 bits.
const mostPlaces = 76

// decimal writes n × 10^−scale.
func decimal(n *big.Int, scale int) string {
	if scale < 0 || scale > mostPlaces {
		return fmt.Sprint(n, "e", -scale)
	}
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	return new(big.Rat).SetFrac(n, power).FloatString(scale)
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
