package figure

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/kernel"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func column(name string, n int, of func(i int) float64) krig.Column {
	c := krig.Column{Name: name}
	for i := range n {
		c.Values = append(c.Values, of(i))
	}
	return c
}

// words returns the texts of an SVG, which must be sound XML.
func words(t *testing.T, draw func(w io.Writer, path string) error) (texts []string) {
	t.Helper()
	var svg bytes.Buffer
	check(t, draw(&svg, "f.svg"))
	if bytes.Contains(svg.Bytes(), []byte("NaN,")) {
		t.Error("the figure has a NaN")
	}
	for decoder := xml.NewDecoder(&svg); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return texts
		}
		check(t, err)
		if text, ok := token.(xml.CharData); ok && len(bytes.TrimSpace(text)) > 0 {
			texts = append(texts, string(text))
		}
	}
}

func expect(t *testing.T, texts []string, wanted ...string) {
	t.Helper()
	for _, text := range wanted {
		if !slices.Contains(texts, text) {
			t.Errorf("no %q in %q", text, texts)
		}
	}
}

func TestThePointsDecideThePicture(t *testing.T) {
	const y = "<script>alert(1)</script>"
	wave := func(step float64) func(int) float64 {
		return func(i int) float64 { return math.Sin(step * float64(i)) }
	}
	fixed := func(int) float64 { return 0 }
	data := krig.Table{column("a", 20, wave(1)), column("b", 20, wave(2)), column("c", 20, wave(3)), column(y, 20, wave(4))}
	m, err := krig.Fit(t.Context(), data, krig.Options{Y: []string{y}, Kernel: kernel.RBF()})
	check(t, err)
	across, up := func(i int) float64 { return float64(i % 4) }, func(i int) float64 { return float64(i / 4 % 3) }
	gappy := func(i int) float64 { return math.Log(float64(i - 2)) }
	for name, c := range map[string]struct {
		a, b, c            func(int) float64
		prediction, sample string
	}{
		"curve":     {gappy, fixed, fixed, "80% of new measurements", "a (m)"},
		"map":       {across, up, fixed, "Mean of " + y, "Sample 2 of " + y},
		"scattered": {gappy, fixed, wave(5), "Uncertainty: sd of " + y, "c"},
		"slices":    {across, up, func(i int) float64 { return float64(i / 12) }, "Mean of " + y + ", c = 1", "Sample 1 of " + y + ", c = 1"},
		"cloud":     {wave(1), wave(2), wave(3), "points, in the order of their means", "row"},
		"one place": {fixed, fixed, fixed, "mean", "row"},
	} {
		t.Run(name, func(t *testing.T) {
			points, o := krig.Table{column("A", 24, c.a), column("b", 24, c.b), column("c", 24, c.c)}, Options{Units: Units{"a": "m"}, Level: 0.8}
			p, err := m.Predict(t.Context(), points, krig.PredictOptions{})
			check(t, err)
			samples, err := m.Sample(t.Context(), points, krig.SampleOptions{N: 2})
			check(t, err)
			expect(t, words(t, func(w io.Writer, path string) error { return Prediction(w, path, m, points, []*krig.Prediction{p}, o) }), c.prediction)
			expect(t, words(t, func(w io.Writer, path string) error { return Samples(w, path, m, points, samples, o) }), c.sample)
		})
	}
}

func TestSamplesWithoutAModel(t *testing.T) {
	days := column("day\x00", 400, func(i int) float64 { return 19723 + float64(i) })
	days.Date = true
	samples := krig.Table{column("sample1", 400, func(int) float64 { return 5 })}
	expect(t, words(t, func(w io.Writer, path string) error {
		return Samples(w, path, nil, krig.Table{days}, samples, Options{})
	}), "day ", "Jul 2024", "value")
}

func TestAMapCrossesTheDateLine(t *testing.T) {
	p := NewPlane(krig.Column{Name: "Lat", Values: []float64{55, 60, 65}}, krig.Column{Name: "Lon", Values: []float64{170, 179, -170}}, nil)
	if !slices.Equal(p.X.Values, []float64{170, 179, 190}) || p.Original(185) != -175 || p.Original(169) != 169 {
		t.Errorf("got %+v", p)
	}
	if got := p.Panel(170, 190, 55, 65).Aspect; math.Abs(got-1) > 1e-9 { // at 60° a degree east is half of one north
		t.Errorf("the aspect is %v, want 1", got)
	}
}

// northIsHigh has its rows from the north, as an image does.
func northIsHigh() *Grid {
	values := []float64{1, 1, 1, 0, 0, 0}
	return &Grid{
		Name: "sst", Unit: "°C", Rows: 2, Cols: 3, Times: []float64{19723}, Observed: values, Filled: []float64{1, 0, 1, 0, 1, 0}, SD: values,
		X: Coordinate{Name: "lon", Values: []float64{0, 1, 2}}, Y: Coordinate{Name: "lat", Values: []float64{1, 0}},
	}
}

func TestAGridWhoseRowsAreLongitudes(t *testing.T) {
	g := northIsHigh()
	g.X.Name, g.Y.Name, g.Filled = "lat", "lon", []float64{0, 1, 2, 3, 4, 5}
	frames, err := g.Frames(1, 100)
	check(t, err)
	if p := frames[0].Panels[1]; p.X.Label != "lon" || !slices.Equal(p.Layers[0].Values, []float64{3, 0, 4, 1, 5, 2}) {
		t.Errorf("got %+v", p)
	}
}

func TestRefusals(t *testing.T) {
	short := northIsHigh()
	short.SD = nil
	for want, err := range map[string]error{
		"must end in .png, .svg or .pdf": Check("f.jpg"),
		"whole steps":                    Filled(io.Discard, "f.png", short),
		"no cells":                       Filled(io.Discard, "f.png", new(Grid)),
		"no points":                      Samples(io.Discard, "f.png", nil, nil, nil, Options{}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// rasterise draws a figure, and has Poppler turn a PDF into pixels.
func rasterise(t *testing.T, path string, draw func(io.Writer) error) image.Image {
	var file, again bytes.Buffer
	check(t, errors.Join(draw(&file), draw(&again)))
	pixels := file.Bytes()
	if !bytes.Equal(pixels, again.Bytes()) {
		t.Error("the same figure made two different files")
	}
	if path == "f.pdf" {
		command := exec.Command("pdftoppm", "-png")
		if command.Stdin = &file; command.Err != nil {
			t.Skip("reading a PDF needs Poppler's pdftoppm")
		}
		var err error
		pixels, err = command.Output()
		check(t, err)
	}
	picture, err := png.Decode(bytes.NewReader(pixels))
	check(t, err)
	return picture
}

func TestPixels(t *testing.T) {
	for _, path := range []string{"f.PNG", "f.pdf"} {
		t.Run(path, func(t *testing.T) {
			near := func(picture image.Image, across, down float64, want color.NRGBA) {
				size := picture.Bounds().Size()
				got := color.NRGBAModel.Convert(picture.At(int(across*float64(size.X)), int(down*float64(size.Y)))).(color.NRGBA)
				if max(got.R, want.R)-min(got.R, want.R) > 3 || max(got.B, want.B)-min(got.B, want.B) > 3 {
					t.Errorf("at %v, %v: got %v, want %v", across, down, got, want)
				}
			}
			picture := rasterise(t, path, func(w io.Writer) error { return Filled(w, path, northIsHigh()) })
			near(picture, 0.2, 0.3, chart.Viridis.At(1))
			near(picture, 0.2, 0.65, chart.Viridis.At(0))

			ends := []float64{0, 1}
			band := Graph("", chart.NewAxis("", "", 0, 1), "", Band("", ends, []float64{0, 0}, []float64{1, 1}))
			near(rasterise(t, path, func(w io.Writer) error { return write(w, path, []chart.Panel{band}, 1) }), 0.5, 0.45, color.NRGBA{210, 224, 238, 255})
		})
	}
}
