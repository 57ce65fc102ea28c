package crs

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Real definitions have a few kilobytes, and six levels.
const maxWKTBytes, maxWKTDepth = 1 << 16, 16

var errWKT = errors.New("the coordinate system is not valid well-known text")

// A node is KEYWORD[value, …, NODE[…], …]. A nil one has nothing in it.
type node struct {
	keyword  string
	values   []string
	children []*node
}

// parseNode reads a node, and returns the text that follows it.
func parseNode(text string, depth int) (*node, string, error) {
	open := strings.IndexAny(text, "[(")
	if open < 0 || depth > maxWKTDepth {
		return nil, "", errWKT
	}
	n := &node{keyword: strings.ToUpper(strings.TrimSpace(text[:open]))}
	for text = text[open:]; text != ""; text = strings.TrimSpace(text) {
		if text[0] == ']' || text[0] == ')' {
			return n, text[1:], nil
		}
		text = strings.TrimSpace(text[1:]) // past a bracket or a comma
		end := strings.IndexAny(text, `[(,])"`)
		switch {
		case end < 0:
			return nil, "", errWKT
		case text[end] == '"':
			var value string
			value, text = cutQuoted(text[end+1:])
			n.values = append(n.values, value)
		case text[end] == '[' || text[end] == '(':
			child, rest, err := parseNode(text, depth+1)
			if err != nil {
				return nil, "", err
			}
			n.children, text = append(n.children, child), rest
		default:
			n.values, text = append(n.values, strings.TrimSpace(text[:end])), text[end:]
		}
	}
	return nil, "", errWKT
}

// cutQuoted reads up to a closing quote. Two quotes stand for one.
func cutQuoted(text string) (value, rest string) {
	for i := 0; i < len(text); i++ {
		if strings.HasPrefix(text[i:], `""`) {
			i++
		} else if text[i] == '"' {
			return strings.ReplaceAll(text[:i], `""`, `"`), text[i+1:]
		}
	}
	return "", ""
}

func (n *node) all(keywords ...string) (found []*node) {
	if n == nil {
		return nil
	}
	for _, c := range n.children {
		if slices.Contains(keywords, c.keyword) {
			found = append(found, c)
		}
	}
	return found
}

func (n *node) child(keywords ...string) *node { return append(n.all(keywords...), nil)[0] }

// find returns the first node with one of the keywords, at any depth.
func (n *node) find(keywords ...string) *node {
	if n == nil || slices.Contains(keywords, n.keyword) {
		return n
	}
	for _, c := range n.children {
		if found := c.find(keywords...); found != nil {
			return found
		}
	}
	return nil
}

func (n *node) text(i int) string {
	if n == nil || i >= len(n.values) {
		return ""
	}
	return n.values[i]
}

// number is 0 for what is absent or no finite number.
func (n *node) number(i int) float64 {
	v, err := strconv.ParseFloat(n.text(i), 64)
	if err != nil || math.IsNaN(v-v) {
		return 0
	}
	return v
}

func (n *node) code() int {
	id := n.child("AUTHORITY", "ID")
	if !strings.EqualFold(id.text(0), "EPSG") {
		return 0
	}
	code, _ := strconv.Atoi(id.text(1)) // 0 if it is none
	return max(code, 0)
}

// unit returns the metres or radians in a node's unit, or 0.
func (n *node) unit() float64 { return n.child("UNIT", "LENGTHUNIT", "ANGLEUNIT").number(1) }

var (
	projectedKeywords  = []string{"PROJCS", "PROJCRS", "PROJECTEDCRS"}
	geographicKeywords = []string{"GEOGCS", "GEOGCRS", "GEODCRS", "GEOGRAPHICCRS", "GEODETICCRS", "BASEGEOGCRS", "BASEGEODCRS"}
)

// FromWKT reads well-known text, of version 1 or 2. Of a compound system it takes the horizontal part.
func FromWKT(text string) (*CRS, error) {
	text = strings.TrimSpace(text)
	if len(text) > maxWKTBytes {
		return nil, errWKT
	}
	root, rest, err := parseNode(text, 0)
	if err != nil {
		return nil, err
	}
	top := root.find(slices.Concat(projectedKeywords, geographicKeywords)...)
	if top == nil {
		return nil, errWKT
	}
	base := top.find(geographicKeywords...)
	c := &CRS{name: top.text(0), code: top.code(), datum: readDatum(base), wkt: strings.TrimSuffix(text, rest)}
	c.bound = root.find("BOUNDCRS") != nil
	if top == base {
		c.geographic = top.child("DERIVINGCONVERSION") == nil
	} else {
		c.readProjection(top, base.unit())
	}
	return c, nil
}

func readDatum(base *node) datum {
	ellipsoid, meridian := base.find("SPHEROID", "ELLIPSOID"), base.find("PRIMEM", "PRIMEMERIDIAN")
	d := datum{
		name: base.find("DATUM", "ENSEMBLE").text(0), code: base.code(),
		semiMajor: ellipsoid.number(1) * cmp.Or(ellipsoid.unit(), 1), inverseFlattening: ellipsoid.number(2),
		meridian: degrees(meridian.number(1), meridian.unit()),
	}
	for shift, i := base.find("TOWGS84"), 0; shift.text(i) != ""; i++ {
		d.toWGS84 = append(d.toWGS84, shift.number(i))
	}
	return d
}

// degrees converts an angle whose unit has so many radians, if that is stated.
func degrees(angle, unit float64) float64 {
	factor := unit * 180 / math.Pi
	if unit == 0 || math.Abs(factor-1) < 1e-9 {
		return angle
	}
	return angle * factor
}

func (c *CRS) readProjection(top *node, angleUnit float64) {
	c.unit = unitOf(cmp.Or(top.unit(), top.child("AXIS").unit(), 1)).metres // with all its digits
	conversion := cmp.Or(top.child("CONVERSION"), top)
	name := conversion.child("PROJECTION", "METHOD").text(0)
	c.method = findMethod(func(m *method) bool { return among(name, m.wkt) || among(name, m.aliases...) })
	// Web Mercator passes for Mercator in WKT 1, and only its extension tells them apart.
	if strings.Contains(top.child("EXTENSION").text(1), "@null") {
		c.method = nil
	}
	c.params = params{}
	for _, p := range conversion.all("PARAMETER") {
		for key, names := range paramNames {
			switch {
			case !among(p.text(0), names...):
			case key <= gridAngle:
				c.params[key] = degrees(p.number(1), cmp.Or(p.unit(), angleUnit))
			case key == easting || key == northing:
				c.params[key] = p.number(1) * (unitOf(cmp.Or(p.unit(), c.unit)).metres / c.unit)
			default:
				c.params[key] = p.number(1)
			}
		}
	}
	if among(name, "Lambert_Conformal_Conic") { // ESRI's name for both forms
		c.method = lambert1
		if _, two := c.params[parallel2]; two {
			c.method = lambert2
		}
	}
	if among(name, "Stereographic_North_Pole", "Stereographic_South_Pole") {
		c.method, c.params[originLat] = polar, c.params[parallel1]
		delete(c.params, parallel1)
	}
	c.method, c.params = standardised(c.method, c.params)
}

// WKT returns the system as well-known text, or "" if too little is known of it.
func (c *CRS) WKT() string {
	switch {
	case c.wkt != "":
		return c.wkt
	case c.geographic:
		return c.datum.stated().wkt()
	case c.method == nil:
		return ""
	}
	parts := []string{quote(cmp.Or(c.name, "unnamed")), c.datum.stated().wkt(), "PROJECTION[" + quote(c.method.wkt) + "]"}
	for _, key := range c.method.params {
		name := paramNames[key][0]
		if c.method.centred {
			name = paramNames[key][1]
		}
		parts = append(parts, fmt.Sprintf("PARAMETER[%s,%s]", quote(name), decimal(c.params.value(key))))
	}
	parts = append(parts, fmt.Sprintf("UNIT[%s,%s]", quote(unitOf(c.unit).name), decimal(c.unit)))
	// GOES sweeps along x, which WKT 1 can only say in PROJ's words.
	if c.method == geostationary && sweepsX(c.mapping) {
		d := c.datum.stated()
		semiMinor := d.semiMajor
		if d.inverseFlattening > 0 {
			semiMinor -= d.semiMajor / d.inverseFlattening
		}
		parts = append(parts, fmt.Sprintf(`EXTENSION["PROJ4","+proj=geos +sweep=x +lon_0=%s +h=%s +x_0=%s +y_0=%s +a=%s +b=%s +to_meter=%s +no_defs"]`,
			decimal(c.params[originLon]), decimal(c.params[height]), decimal(c.params[easting]*c.unit), decimal(c.params[northing]*c.unit),
			decimal(d.semiMajor), decimal(semiMinor), decimal(c.unit)))
	}
	return "PROJCS[" + strings.Join(parts, ",") + "]"
}

func (d datum) wkt() string {
	known := FromCode(d.code)
	if known.geographic && d.meridian == 0 {
		return known.wkt
	}
	var shift string
	if len(d.toWGS84) == 3 || len(d.toWGS84) == 7 {
		var terms []string
		for _, v := range d.toWGS84 {
			terms = append(terms, decimal(v))
		}
		shift = ",TOWGS84[" + strings.Join(terms, ",") + "]"
	}
	meridian := "Greenwich"
	if d.meridian != 0 {
		meridian = "unnamed"
	}
	return fmt.Sprintf(`GEOGCS["unknown",DATUM[%s,SPHEROID["unnamed",%s,%s]%s],PRIMEM[%s,%s],UNIT["degree",0.0174532925199433]]`,
		quote(cmp.Or(d.name, "unnamed")), decimal(d.semiMajor), decimal(d.inverseFlattening), shift, quote(meridian), decimal(d.meridian))
}

func quote(text string) string { return `"` + strings.ReplaceAll(text, `"`, `""`) + `"` }

func decimal(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }
