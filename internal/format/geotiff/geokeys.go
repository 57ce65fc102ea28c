package geotiff

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/crs"
)

// readGeoKeys reads the directory of keys. After a heading, each key is a number, the tag that
// holds its value (0 if it is here), a count, and the value or its place in that tag.
func readGeoKeys(d directory) crs.GeoKeys {
	k := crs.GeoKeys{Codes: map[int]int{}, Numbers: map[int][]float64{}, Texts: map[int]string{}}
	list, doubles, text := d.integers(tagGeoKeys), d.doubles(tagGeoDoubles), string(d[tagGeoText].data)
	for i := 4; i+4 <= len(list); i += 4 {
		key, count, value := int(uint16(list[i])), int(uint16(list[i+2])), int(uint16(list[i+3]))
		switch tag := list[i+1]; {
		case tag == 0:
			k.Codes[key] = value
		case tag == tagGeoDoubles && value+count <= len(doubles):
			k.Numbers[key] = doubles[value:][:count]
		case tag == tagGeoText && value <= len(text):
			k.Texts[key] = strings.TrimRight(text[value:min(value+count, len(text))], "|\x00")
		}
	}
	return k
}

func (d directory) setGeoKeys(k crs.GeoKeys) {
	var doubles []float64
	var text string
	entries := map[int][]uint64{}
	for key, code := range k.Codes {
		entries[key] = []uint64{0, 1, uint64(code)}
	}
	for _, key := range slices.Sorted(maps.Keys(k.Numbers)) {
		entries[key] = []uint64{tagGeoDoubles, uint64(len(k.Numbers[key])), uint64(len(doubles))}
		doubles = append(doubles, k.Numbers[key]...)
	}
	for _, key := range slices.Sorted(maps.Keys(k.Texts)) {
		if value := k.Texts[key] + "|"; len(text)+len(value) <= math.MaxUint16 {
			entries[key] = []uint64{tagGeoText, uint64(len(value)), uint64(len(text))}
			text += value
		}
	}
	list := []uint64{1, 1, 0, uint64(len(entries))} // the version comes first
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		list = append(append(list, uint64(key)), entries[key]...)
	}
	d.setIntegers(tagGeoKeys, typeShort, list...)
	delete(d, tagGeoDoubles)
	delete(d, tagGeoText)
	if doubles != nil {
		d.setDoubles(tagGeoDoubles, doubles...)
	}
	if text != "" {
		d.setText(tagGeoText, text)
	}
}
