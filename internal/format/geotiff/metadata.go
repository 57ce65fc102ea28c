package geotiff

import (
	"encoding/xml"
	"fmt"
	"html"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// metadata is GDAL's XML tag. GDAL escapes an item's text once more than XML asks.
type metadata struct {
	XMLName xml.Name `xml:"GDALMetadata"`
	Items   []item   `xml:"Item"`
}

type item struct {
	Name   string `xml:"name,attr"`
	Band   *int   `xml:"sample,attr"`
	Role   string `xml:"role,attr,omitempty"`
	Domain string `xml:"domain,attr,omitempty"`
	Text   string `xml:",chardata"`
}

var escape = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;").Replace

func (h *Header) readMetadata(text string) error {
	if strings.TrimSpace(text) == "" {
		return nil
	}
	var m metadata
	if err := xml.Unmarshal([]byte(strings.ToValidUTF8(text, "\uFFFD")), &m); err != nil {
		return damaged("its GDAL metadata: %w", err)
	}
	for _, it := range m.Items {
		it.Text = html.UnescapeString(it.Text)
		switch {
		case it.Domain != "":
		case it.Band == nil:
			put(&h.Metadata, it)
		case *it.Band >= 0 && *it.Band < len(h.Bands):
			if err := h.Bands[*it.Band].set(it); err != nil {
				return err
			}
		}
	}
	return nil
}

func put(m *map[string]string, it item) {
	if *m == nil {
		*m = map[string]string{}
	}
	(*m)[it.Name] = it.Text
}

func (b *Band) set(it item) (err error) {
	switch strings.ToLower(it.Role) {
	case "description":
		b.Description = it.Text
	case "unittype":
		b.Unit = it.Text
	case "scale":
		b.Scale, err = it.number()
	case "offset":
		b.Offset, err = it.number()
	case "colorinterp":
		b.Alpha = strings.EqualFold(it.Text, "alpha") && *it.Band > 0
	case "":
		put(&b.Metadata, it)
	}
	return err
}

func (it item) number() (float64, error) {
	v, err := strconv.ParseFloat(strings.TrimSpace(it.Text), 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		return 0, fmt.Errorf("the %s of band %d, %.40q, is not a number", it.Role, *it.Band+1, it.Text)
	}
	return v, nil
}

func (h *Header) formatMetadata() (string, error) {
	var m metadata
	addAll := func(band *int, pairs map[string]string) {
		for _, name := range slices.Sorted(maps.Keys(pairs)) {
			m.Items = append(m.Items, item{Name: name, Band: band, Text: escape(pairs[name])})
		}
	}
	addAll(nil, h.Metadata)
	for i, b := range h.Bands {
		add := func(role, text string) {
			if text != "" {
				m.Items = append(m.Items, item{Name: strings.ToUpper(role), Band: &i, Role: role, Text: escape(text)})
			}
		}
		addAll(&i, b.Metadata)
		add("description", b.Description)
		add("unittype", b.Unit)
		if b.Scale != 1 || b.Offset != 0 {
			add("scale", fmt.Sprint(b.Scale))
			add("offset", fmt.Sprint(b.Offset))
		}
	}
	text, err := xml.MarshalIndent(m, "", "  ")
	return string(text), err
}
