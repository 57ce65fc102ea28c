package geotiff

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/krig/krig/internal/format/crs"
)

// MaxSidecarText limits a .aux.xml or a world file. Histograms make the largest, of a few megabytes.
const MaxSidecarText = 32 << 20

// auxiliary is what GDAL keeps in a .aux.xml.
type auxiliary struct {
	XMLName      xml.Name `xml:"PAMDataset"`
	SRS          string
	GeoTransform string
	Metadata     []auxiliaryMetadata
	Bands        []auxiliaryBand `xml:"PAMRasterBand"`
}

type auxiliaryBand struct {
	Number                                            int `xml:"band,attr"`
	Description, UnitType, Scale, Offset, ColorInterp string
	NoDataValue                                       string
	Metadata                                          []auxiliaryMetadata
}

type auxiliaryMetadata struct {
	Domain string `xml:"domain,attr"`
	Items  []struct {
		Key  string `xml:"key,attr"`
		Text string `xml:",chardata"`
	} `xml:"MDI"`
}

func putAuxiliary(m *map[string]string, lists []auxiliaryMetadata) {
	for _, list := range lists {
		for _, it := range list.Items {
			if list.Domain == "" {
				put(m, item{Name: it.Key, Text: it.Text})
			}
		}
	}
}

// UseAuxiliary applies a .aux.xml. As in GDAL, what it says goes before what the file does.
func (f *File) UseAuxiliary(text []byte) error {
	if len(bytes.TrimSpace(text)) == 0 {
		return nil
	}
	var aux auxiliary
	decoder := xml.NewDecoder(bytes.NewReader(bytes.ToValidUTF8(text, []byte("\uFFFD"))))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	if err := decoder.Decode(&aux); err != nil {
		return err
	}
	putAuxiliary(&f.Metadata, aux.Metadata)
	for _, b := range aux.Bands {
		if b.Number < 1 || b.Number > len(f.Bands) {
			continue
		}
		if err := f.useAuxiliaryBand(b); err != nil {
			return err
		}
	}
	if system := crs.FromText(aux.SRS); system != nil {
		f.Georeference = f.Georeference.WithCRS(system)
	}
	if strings.TrimSpace(aux.GeoTransform) == "" {
		return nil
	}
	t, err := sixNumbers(strings.Split(aux.GeoTransform, ","))
	if err == nil {
		f.Georeference = f.Georeference.WithTransform(t)
	}
	return err
}

func (f *File) useAuxiliaryBand(b auxiliaryBand) error {
	index := b.Number - 1
	putAuxiliary(&f.Bands[index].Metadata, b.Metadata)
	roles := [][2]string{{"description", b.Description}, {"unittype", b.UnitType}, {"scale", b.Scale}, {"offset", b.Offset}, {"colorinterp", b.ColorInterp}}
	for _, role := range roles {
		if role[1] == "" {
			continue
		}
		if err := f.Bands[index].set(item{Band: &index, Role: role[0], Text: role[1]}); err != nil {
			return err
		}
	}
	if strings.TrimSpace(b.NoDataValue) == "" {
		return nil
	}
	var err error
	f.nodata[index], err = f.parseNodata(b.NoDataValue)
	return err
}

// UseWorldFile places a raster that does not place itself, by a .tfw: the steps in x and y along a
// row, those down a column, and the centre of the first cell.
func (f *File) UseWorldFile(text []byte) error {
	if _, placed := f.Georeference.Transform(); placed {
		return nil
	}
	w, err := sixNumbers(strings.Fields(strings.ReplaceAll(string(text), ",", ".")))
	if err == nil {
		f.Georeference = f.Georeference.WithTransform([6]float64{w[4] - (w[0]+w[2])/2, w[0], w[2], w[5] - (w[1]+w[3])/2, w[1], w[3]})
	}
	return err
}

func sixNumbers(words []string) (numbers [6]float64, err error) {
	if len(words) != len(numbers) {
		return numbers, fmt.Errorf("a transform has six numbers, not %d", len(words))
	}
	for i, word := range words {
		numbers[i], err = strconv.ParseFloat(strings.TrimSpace(word), 64)
		if err != nil || math.IsNaN(numbers[i]-numbers[i]) {
			return numbers, fmt.Errorf("%.40q, in a transform, is not a number", word)
		}
	}
	return numbers, nil
}

// UseMask applies a .msk: a TIFF that is 0 in gaps, with one band or one for each. A mask inside
// the file goes before it.
func (f *File) UseMask(r io.ReaderAt, size int64) error {
	if f.mask != nil {
		return nil
	}
	mask, err := Open(r, size)
	if err != nil {
		return err
	}
	if mask.Rows != f.Rows || mask.Cols != f.Cols || len(mask.Bands) != 1 && len(mask.Bands) != len(f.Bands) {
		return errors.New("it differs in size from the image")
	}
	f.mask = mask.image
	return nil
}
