package table

import (
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/internal/words"
)

// Rows of statistics are found by their labels, and then by their numbers. A label alone is
// not enough: SD is also a state, Max a name, and "average" a grade.

// A statistic returns the values that a row could hold for a column, by one convention or
// another. It is nil for one that krig does not check.
type statistic func(x []float64) []float64

func mean(x []float64) []float64      { return []float64{stat.Mean(x, nil)} }
func total(x []float64) []float64     { return []float64{floats.Sum(x)} }
func least(x []float64) []float64     { return []float64{floats.Min(x)} }
func greatest(x []float64) []float64  { return []float64{floats.Max(x)} }
func howMany(x []float64) []float64   { return []float64{float64(len(x))} }
func deviation(x []float64) []float64 { return []float64{stat.StdDev(x, nil), stat.PopStdDev(x, nil)} }
func variance(x []float64) []float64 {
	return []float64{stat.Variance(x, nil), stat.PopVariance(x, nil)}
}

func standardError(x []float64) []float64 {
	return []float64{stat.StdErr(stat.StdDev(x, nil), float64(len(x)))}
}

func median(x []float64) []float64 {
	sorted := slices.Sorted(slices.Values(x))
	return []float64{(sorted[(len(x)-1)/2] + sorted[len(x)/2]) / 2}
}

// A label is a word for a statistic. A plain one means little else.
type label struct {
	statistic
	plain bool
}

var labels = func() map[string]label {
	all := map[string]label{}
	for _, s := range []struct {
		statistic
		plain, ambiguous string
	}{
		{mean, "mean means avg mittelwert durchschnitt moyenne promedio gemiddelde", "average averages mittel media média medel"},
		{total, "total totals subtotal summe gesamt totale totaal", "sum somme suma somma soma"},
		{least, "minimum mínimo minimo", "min"},
		{greatest, "maximum máximo massimo", "max"},
		{howMany, "count anzahl", "n"},
		{deviation, "stdev stddev deviation standardabweichung stabw écart desviación", "sd std dev"},
		{variance, "variance varianz", "var"},
		{standardError, "stderr", "se sem error"},
		{median, "median médiane mediana", ""},
		{nil, "skewness kurtosis quartile percentile", "range cv rsd iqr mode q1 q3 25% 50% 75%"},
	} {
		for word := range strings.FieldsSeq(s.plain) {
			all[word] = label{s.statistic, true}
		}
		for word := range strings.FieldsSeq(s.ambiguous) {
			all[word] = label{s.statistic, false}
		}
	}
	return all
}()

var punctuation = strings.NewReplacer(".", "", " ", "", ":", "")

// longestLabel leaves room for "Standard deviation (n = 1,200)", and none for a remark.
const longestLabel = 32

// labelOf finds the last word for a statistic in a cell such as "Site A mean" or "S.D.".
// Only a word that stands alone is plain.
func labelOf(cell string) (label, bool) {
	if cell == "" || len(cell) > longestLabel || cell[0] <= '9' && !strings.HasSuffix(cell, "%") {
		return label{}, false
	}
	cell, _, _ = strings.Cut(strings.ToLower(cell), "(")
	if l, ok := labels[punctuation.Replace(cell)]; ok {
		return l, true
	}
	parts := strings.FieldsFunc(cell, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	for _, word := range slices.Backward(parts) {
		if l, ok := labels[word]; ok && len(word) > 1 {
			return label{statistic: l.statistic}, true
		}
	}
	return label{}, false
}

const (
	// In a table of more cells than this only the ends are searched. Nobody has added
	// subtotals to it by hand.
	mostCellsSearched = 200_000
	// mostSummaries is the most rows of statistics in one block.
	mostSummaries = 20
	// fewestSummarised rows make a match with their statistic more than chance.
	fewestSummarised = 3
)

// A suspect is a row that has a label.
type suspect struct {
	label
	column int
	text   string
}

// dropSummaries takes the rows of statistics out of the body.
func (t *Table) dropSummaries() {
	suspects := t.findSuspects()
	t.suspectLastRow(suspects)
	if len(suspects) == 0 || t.Len()-len(suspects) < fewestSummarised {
		return
	}
	dropped := t.verified(suspects)
	t.addBlockAtEnd(suspects, dropped)
	if len(dropped) == 0 {
		return
	}
	first := slices.Min(slices.Collect(maps.Keys(dropped)))
	t.note("skipped %s of statistics, from %s; --all-rows keeps them", words.Count(len(dropped), "row"), t.Place(first))
	var kept []int32
	for row, record := range t.rows {
		if !dropped[row] {
			kept = append(kept, record)
		}
	}
	t.rows = kept
}

func (t *Table) findSuspects() map[int]suspect {
	suspects := map[int]suspect{}
	endsOnly := t.Len()*len(t.Names) > mostCellsSearched
	for row := range t.Len() {
		if endsOnly && row >= mostSummaries && row < t.Len()-mostSummaries {
			continue
		}
		for j := range t.Names {
			if l, ok := labelOf(t.cell(row, j)); ok {
				suspects[row] = suspect{l, j, t.cell(row, j)}
				break
			}
		}
	}
	// A column that has such words in most rows holds a category.
	perColumn := map[int]int{}
	for _, s := range suspects {
		perColumn[s.column]++
	}
	maps.DeleteFunc(suspects, func(_ int, s suspect) bool { return perColumn[s.column] > max(mostSummaries, t.Len()/2) })
	return suspects
}

// suspectLastRow suspects a last row that lacks the first cell, which all others have: a
// spreadsheet's sums or means, put there without a label.
func (t *Table) suspectLastRow(suspects map[int]suspect) {
	last := t.Len() - 1
	if _, labelled := suspects[last]; labelled || last < 0 || len(t.Names) < 2 || t.cell(last, 0) != "" {
		return
	}
	for row := range last {
		if t.cell(row, 0) == "" {
			return
		}
	}
	suspects[last] = suspect{label: label{statistic: func(x []float64) []float64 { return append(mean(x), total(x)...) }}}
}

// verified returns the suspects whose numbers are the statistic of all the other rows, or
// of the run of rows just above. All the rows with one label stand or fall together.
func (t *Table) verified(suspects map[int]suspect) map[int]bool {
	var others, run []int
	for row := range t.Len() {
		if _, ok := suspects[row]; !ok {
			others = append(others, row)
		}
	}
	refuted, checks := map[string]bool{}, 0
	afterSuspect := false
	for row := range t.Len() {
		s, suspected := suspects[row]
		switch {
		case !suspected && afterSuspect:
			run = []int{row}
		case !suspected:
			run = append(run, row)
		case refuted[s.text] || len(run) < len(others) && t.summarises(row, s.statistic, run):
		default:
			checks++ // each of these reads the whole table
			refuted[s.text] = checks > 2*mostSummaries || !t.summarises(row, s.statistic, others)
		}
		afterSuspect = suspected
	}
	dropped := map[int]bool{}
	for row, s := range suspects {
		if !refuted[s.text] {
			dropped[row] = true
		}
	}
	return dropped
}

// summarises reports whether two thirds of a row's numbers are a statistic of some rows, to
// the digits that are written. The rest may be such things as a running number.
func (t *Table) summarises(row int, of statistic, rows []int) bool {
	if of == nil || len(rows) < fewestSummarised {
		return false
	}
	matches, misses := 0, 0
	for j := range t.Names {
		v, ok := parseEither(t.cell(row, j))
		if !ok {
			continue
		}
		var column []float64
		for _, other := range rows {
			if x, ok := parseEither(t.cell(other, j)); ok {
				column = append(column, x)
			}
		}
		if len(column) < fewestSummarised || floats.Min(column) == floats.Max(column) {
			continue
		}
		tolerance := lastPlace(t.cell(row, j))/2 + 1e-9*math.Abs(v)
		if slices.ContainsFunc(of(column), func(want float64) bool { return math.Abs(v-want) <= tolerance }) {
			matches++
		} else {
			misses++
		}
	}
	return matches > 0 && matches >= 2*misses
}

// lastPlace is the value of a number's last decimal place.
func lastPlace(cell string) float64 {
	mark := strings.LastIndexAny(cell, ".,")
	if mark < 0 {
		return 1
	}
	return math.Pow10(mark + 1 - len(cell))
}

// addBlockAtEnd drops the labelled rows at the end whose numbers do not add up, as when the
// data were edited later, if something else shows that they are statistics: a row above
// them that is one, a plain label, or a label where a value belongs.
func (t *Table) addBlockAtEnd(suspects map[int]suspect, dropped map[int]bool) {
	uses := map[string]int{}
	for _, s := range suspects {
		uses[s.text]++
	}
	start := t.Len()
	for start > 0 {
		s, ok := suspects[start-1]
		if !ok || !dropped[start-1] && (uses[s.text] > 1 || s.text == "") {
			break
		}
		start--
	}
	shown := false
	for row := start; row < t.Len(); row++ {
		s := suspects[row]
		shown = shown || dropped[row] || s.plain || sniff(t.sample(s.column)) != text
		if shown {
			dropped[row] = true
		}
	}
}
