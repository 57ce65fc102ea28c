// Package heading tells from a column's name what the column may hold.
package heading

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// words parts a name at its punctuation and at the humps of camelCase, in lower case.
func words(name string) []string {
	var spaced strings.Builder
	var last rune
	for _, r := range name {
		if unicode.IsLower(last) && unicode.IsUpper(r) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		last = r
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '#' })
}

// qualifiers may stand beside the word for a coordinate, and leave it a place in degrees.
// Others, as in lat_error or long_term, make it something else.
const qualifiers = `(deg|degs|degrees?|grad|dd|dec|decimal|dms|ddm|dm|wgs|wgs84|nad83|etrs89|4326|north|east|gps|geo|coord|nav|` +
	`site|station|stn|sample|point|location|centre|center|centroid|start|begin|mid|end|verbatim)*`

var (
	longitude = regexp.MustCompile(`^` + qualifiers + `(x?long?|lons|lng|longitud(e|ine)?|l(ä|ae)ngengrad|geol(ä|ae)nge|lengtegraad)` + qualifiers + `$`)
	latitude  = regexp.MustCompile(`^` + qualifiers + `([xy]?lat|lats|latitud(e|ine)?|breitengrad|geobreite|breedtegraad)` + qualifiers + `$`)
)

// squeezed joins a name's words, apart from some that say nothing.
func squeezed(name string, idle ...string) string {
	return strings.Join(slices.DeleteFunc(words(name), func(word string) bool { return slices.Contains(idle, word) }), "")
}

// IsLongitude recognises such names as lon, LON_DD, decimalLongitude and Longitude (°E).
func IsLongitude(name string) bool {
	return longitude.MatchString(squeezed(name, "e", "x", "º", "ºe"))
}

// IsLatitude is like [IsLongitude].
func IsLatitude(name string) bool { return latitude.MatchString(squeezed(name, "n", "y", "º", "ºn")) }

func hasWord(name string, pattern *regexp.Regexp) bool {
	return slices.ContainsFunc(words(name), pattern.MatchString)
}

var (
	dateWord  = regexp.MustCompile(`^(.*date|dates|datetime|.*datum|fecha|data|dato|dt|day|jour|tag|month|time|timestamp|(yy)?yymm(dd)?(hh)?(mm)?(ss)?|ymd)$`)
	clockWord = regexp.MustCompile(`^(time|hours?|hr|clock|utc|gmt|hh|hhmm(ss)?|hrmn|(uhr)?zeit|heure|hora|ora|orario|tijd|tid|klo|aika|czas|godzina|čas|время|c\d+)$`)
	spanWord  = regexp.MustCompile(`^(elapsed|duration|lap|run|travel|exposure|response|total|soak|sunrise|sunset|zone)$`)
)

// SuggestsDate reports whether a name is one that a column of dates would have.
func SuggestsDate(name string) bool { return hasWord(name, dateWord) }

// SuggestsClock reports whether a name is one that the time of day would have, and a
// duration would not. So is c2, which stands in where there is no header.
func SuggestsClock(name string) bool { return hasWord(name, clockWord) && !hasWord(name, spanWord) }

// numbered are things whose numbers are labels, unlike a wave number or a day number.
const numbered = `(stations?|stn|site|sample|specimen|plot|well|(bore|drill)?hole|bh|core|cast|profile|gauge|gage|sensor|device|platform|` +
	`float|tag|tree|animal|patient|subject|case|record|rec|obs|observation|point|row|line|entry|serial|lab|batch|id|proben?|messstellen?)`

var (
	identifier = regexp.MustCompile(`^(` + numbered + `(id|no|nr|num|number|nummer|#|code|key|idx|index)|(no|nr|num|id|#)` + numbered +
		`|station|stn|site|plot|record|serial|wmo|[gou]id|uuid|ogcfid|(zip|post)code|fips|` +
		`unnamed\d+|indexlevel\d+|level0|systemindex)$`)
	savedIndex  = regexp.MustCompile(`^(\.\.\.1|X\.1|field_1)$`) // as readr, R and QGIS name it
	qualityWord = regexp.MustCompile(`^(qc|qa|qf|qaqc|q[ac]?flags?)$`)
	qualityName = regexp.MustCompile(`^(flags?|.*quality(flags?|code|level))$`)
)

// IsIdentifier recognises such names as station_no, SampleID and an index that pandas saved.
func IsIdentifier(name string) bool {
	parts := words(name)
	if len(parts) > 1 && slices.Contains([]string{"id", "code"}, parts[len(parts)-1]) {
		return true
	}
	return identifier.MatchString(strings.Join(parts, "")) || savedIndex.MatchString(name)
}

// IsQualityFlag recognises such names as qc and quality_level, and temp_flag if there is a
// column temp. Any other flag, such as urban_flag, may be a true covariate.
func IsQualityFlag(name string, isColumn func(string) bool) bool {
	if hasWord(name, qualityWord) || qualityName.MatchString(squeezed(name)) {
		return true
	}
	before, after, found := strings.Cut(strings.ToLower(name), "flag")
	return found && isColumn(strings.Trim(before+after, " _.-"))
}
