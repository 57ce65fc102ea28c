package table

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// remark is a comment, or the fence of a block of code.
const remark = "(?://|```).*"

var (
	// jsonStart matches an object or a list of them. A GeoJSON sequence starts with a record
	// separator.
	jsonStart = regexp.MustCompile(`^(?:[\s\x1e]|` + remark + `\n)*(\[\s*)?\{\s*"`)
	// Strings are matched so that what is in them is passed over.
	notJSON = regexp.MustCompile(`"(?:[^"\\\n]|\\.)*"|\bNaN\b|-?\bInfinity\b|` + remark)
)

// strictJSON takes out remarks, and puts null for the NaN and Infinity that Python writes.
func strictJSON(text string) string {
	text = strings.ReplaceAll(text, "\x1e", " ")
	if !slices.ContainsFunc([]string{"NaN", "Infinity", "//", "```"}, func(s string) bool { return strings.Contains(text, s) }) {
		return text
	}
	return notJSON.ReplaceAllStringFunc(text, func(match string) string {
		switch match[0] {
		case '"':
			return match
		case '/', '`':
			return ""
		}
		return "null"
	})
}

// perJSONByte is how many copies of JSON text there are while its records are taken apart,
// beyond those that any file has.
const perJSONByte = 2

// jsonRecords returns the objects of JSON Lines, of a list, or of the one list of objects in
// an object, as in GeoJSON. It returns nil for text that only starts like JSON.
func jsonRecords(text string) ([]json.RawMessage, error) {
	if !jsonStart.MatchString(text) {
		return nil, nil
	}
	if err := checkSize(float64(len(text)), perJSONByte*float64(len(text))/perCell, 0); err != nil {
		return nil, err
	}
	text = strictJSON(text)
	decoder := json.NewDecoder(strings.NewReader(text))
	var values []json.RawMessage
	for {
		rest := strings.TrimSpace(text[decoder.InputOffset():])
		if len(values) == 1 && rest != "" && rest[0] != '{' { // a line of settings above a table
			return nil, nil
		}
		var value json.RawMessage
		err := decoder.Decode(&value)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, jsonFault(text, rest, err)
		}
		values = append(values, value)
	}
	if len(values) > 1 {
		return values, nil
	}
	list := values[0]
	if list[0] == '{' {
		list = innerList(list)
	}
	if list == nil {
		return values, nil
	}
	records := []json.RawMessage{}
	err := json.Unmarshal(list, &records)
	return records, err
}

// jsonFault places an error in the value that rest starts with.
func jsonFault(text, rest string, err error) error {
	offset := len(strings.TrimRight(text, " \t\r\n")) - len(rest)
	var syntax *json.SyntaxError
	if errors.As(json.Unmarshal([]byte(rest), new(json.RawMessage)), &syntax) {
		offset += int(syntax.Offset)
	}
	return &placedError{1 + strings.Count(text[:max(0, min(offset, len(text)))], "\n"), "it is not valid JSON: " + err.Error()}
}

// innerList returns an object's features, or else its only list of objects, or else nil.
func innerList(object json.RawMessage) json.RawMessage {
	var lists []json.RawMessage
	for _, m := range members(object) {
		if m.key == "features" && m.value[0] == '[' {
			return m.value
		}
		if m.value[0] == '[' && jsonStart.Match(m.value) {
			lists = append(lists, m.value)
		}
	}
	if len(lists) != 1 {
		return nil
	}
	return lists[0]
}

type member struct {
	key   string
	value json.RawMessage
}

// members returns those of a valid object in their order, and none for any other value.
func members(object json.RawMessage) (all []member) {
	decoder := json.NewDecoder(bytes.NewReader(object))
	if open, _ := decoder.Token(); open != json.Delim('{') {
		return nil
	}
	for decoder.More() {
		token, _ := decoder.Token()
		key, ok := token.(string)
		m := member{key: key}
		if !ok || decoder.Decode(&m.value) != nil {
			break
		}
		all = append(all, m)
	}
	return all
}

// flatten returns a record's members, or for a GeoJSON feature its geometry as well-known
// text, its id and its properties.
func flatten(record json.RawMessage) (cells []member, feature bool) {
	all, named := members(record), map[string]json.RawMessage{}
	for _, m := range all {
		named[m.key] = m.value
	}
	if string(named["type"]) != `"Feature"` && (named["geometry"] == nil || named["properties"] == nil) {
		return all, false
	}
	properties, own := members(named["properties"]), map[string]bool{}
	for _, m := range properties {
		own[m.key] = true
	}
	geometry := member{"geometry", json.RawMessage("null")}
	if own[geometry.key] {
		geometry.key = "feature_geometry"
	}
	if bytes.HasPrefix(named["geometry"], []byte("{")) {
		geometry.value, _ = json.Marshal(geometryText(named["geometry"])) // a string always can be
	}
	cells = append(cells, geometry)
	if named["id"] != nil && !own["id"] {
		cells = append(cells, member{"id", named["id"]})
	}
	return append(cells, properties...), true
}

// geometryText writes a GeoJSON point as well-known text, and leaves other shapes as they are.
func geometryText(geometry json.RawMessage) string {
	var shape struct {
		Type        string
		Coordinates json.RawMessage
	}
	var numbers []json.Number
	var several [][]json.Number
	if json.Unmarshal(geometry, &shape) != nil {
		return string(geometry)
	}
	if shape.Type == "MultiPoint" && json.Unmarshal(shape.Coordinates, &several) == nil && len(several) == 1 {
		numbers = several[0]
	} else if shape.Type != "Point" || json.Unmarshal(shape.Coordinates, &numbers) != nil {
		return compact(geometry)
	}
	var texts []string
	for _, n := range numbers {
		texts = append(texts, n.String())
	}
	switch len(texts) {
	case 0:
		return "POINT EMPTY"
	case 3:
		return "POINT Z (" + strings.Join(texts, " ") + ")"
	}
	return "POINT (" + strings.Join(texts, " ") + ")"
}

func compact(value json.RawMessage) string {
	var out bytes.Buffer
	_ = json.Compact(&out, value) // it has been parsed
	return out.String()
}

// spellJSON returns a value's text, and its type unless it is a number or null.
func spellJSON(value json.RawMessage) (string, cellType) {
	switch value[0] {
	case 'n':
		return "", untyped
	case 't', 'f':
		return string(value), booleanType
	case '[', '{':
		return compact(value), jsonType
	case '"':
		var text string
		_ = json.Unmarshal(value, &text) // it has been parsed
		return text, stringType
	}
	return string(value), untyped
}

// readJSON makes a column of each key, in the order in which they first come.
func (t *Table) readJSON(records []json.RawMessage) error {
	t.grid, t.rowWord = newGrid(0), "record"
	columnOf, mixed := map[string]int{}, map[int]bool{}
	seen := map[int]bool{} // the columns that have had a value
	for i, record := range records {
		if record[0] != '{' {
			return fmt.Errorf("record %d is not an object", i+1)
		}
		cells, feature := flatten(record)
		if feature {
			t.rowWord = "feature"
		}
		row := make(map[int]string, len(cells))
		for _, m := range cells {
			j, known := columnOf[m.key]
			if !known {
				j = len(t.Names)
				columnOf[m.key] = j
				t.Names, t.places, t.types = append(t.Names, m.key), append(t.places, j), append(t.types, untyped)
			}
			if _, again := row[j]; again {
				return fmt.Errorf("%s %d has %q twice", t.rowWord, i+1, m.key)
			}
			cell, typ := spellJSON(m.value)
			row[j] = cell
			if cell != "" {
				mixed[j] = mixed[j] || seen[j] && t.types[j] != typ
				seen[j], t.types[j] = true, typ
			}
		}
		if len(t.Names) > MaxColumns {
			return fmt.Errorf("it has more than the limit of %d columns", MaxColumns)
		}
		for j := range t.Names {
			t.grid.add(row[j])
		}
		if err := t.endRow(); err != nil {
			return err
		}
	}
	for j := range t.types {
		if mixed[j] {
			t.types[j] = untyped
		}
	}
	if len(t.Names) == 0 {
		return errNoRows
	}
	return nil
}
