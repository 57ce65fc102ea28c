package main

import (
	"regexp"
	"slices"
)

// logarithms matches each input in a list that is to be modelled on its logarithm.
var logarithms = regexp.MustCompile(`\blog\(([^,]+)\)`)

// resolveInputs is like resolve for inputs, some of which may be written log(NAME). It returns
// them as a fit takes them, and their columns.
func (s source) resolveInputs(lists []string) (inputs, columns []string, err error) {
	var logged []string
	for _, list := range lists {
		plain := logarithms.ReplaceAllStringFunc(list, func(call string) string {
			name := logarithms.FindStringSubmatch(call)[1]
			if s.Find(call) >= 0 || s.Find(name) < 0 { // a column may itself have such a name
				return call
			}
			logged = append(logged, s.Names[s.Find(name)])
			return name
		})
		names, err := s.resolve(list)
		if err != nil {
			names, err = s.resolve(plain)
		}
		if err != nil {
			return nil, nil, err
		}
		columns = append(columns, names...)
	}
	for _, name := range columns {
		if slices.Contains(logged, name) {
			name = "log(" + name + ")"
		}
		inputs = append(inputs, name)
	}
	return inputs, columns, nil
}
