package report

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"crypto/sha256"
	_ "embed" // for the page's files
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"html/template"
	"io"
	"strings"

	"github.com/krig/krig/internal/figure/chart"
)

var (
	//go:embed assets/page.html
	layout string
	//go:embed assets/page.css
	style string
	//go:embed assets/draw.js
	drawScript string
	//go:embed assets/hover.js
	hoverScript string
	//go:embed assets/page.js
	pageScript string
)

// The sections, in their order on the page.
const (
	theModel = iota
	theScales
	theLocal
	theKernel
	theTasks
	theChecks
	theFit
	sectionCount
)

var headings = [sectionCount]string{
	"What the model predicts", "The separate scales", "What varies with place", "The kernel",
	"How the tasks are related", "Checks on held-out measurements", "The fit",
}

// A page is what the template shows. All its text is plain, and is escaped there.
type page struct {
	Title, Lead     string
	Footer          string
	Terms, Choices  []string
	Formula         string
	Tasks           []string
	Headlines       []headline
	Warnings, Notes []string
	Sections        [sectionCount]section

	pictures []picture
}

type section struct {
	Heading  string
	Pictures []picture
	Tables   []table
}

// A picture is some panels and a caption. With several frames it has a slider.
type picture struct {
	Number  int           `json:"-"`
	Task    int           `json:"-"` // the only one that it is shown for, or 0
	Caption string        `json:"-"`
	Columns int           `json:"columns"`
	Frames  []chart.Frame `json:"frames"`
}

type table struct {
	Caption string
	Header  []string
	Rows    [][]string
	Code    int // the column that holds formulas
}

func still(panels ...chart.Panel) []chart.Frame { return []chart.Frame{{Panels: panels}} }

func (p *page) add(section int, picture picture) {
	picture.Number = len(p.pictures)
	p.pictures = append(p.pictures, picture)
	p.Sections[section].Pictures = append(p.Sections[section].Pictures, picture)
}

// pack returns the pictures as JSON, gzipped and in base64.
func (p *page) pack() (string, error) {
	var packed bytes.Buffer
	zipper := gzip.NewWriter(&packed)
	err := errors.Join(json.NewEncoder(zipper).Encode(p.pictures), zipper.Close())
	return base64.RawURLEncoding.EncodeToString(packed.Bytes()), err
}

func (p *page) write(w io.Writer) error {
	for k := range p.Sections {
		p.Sections[k].Heading = cmp.Or(p.Sections[k].Heading, headings[k])
	}
	pictures, err := p.pack()
	if err != nil {
		return err
	}
	t, err := template.New("").Funcs(template.FuncMap{"next": func(k int) int { return k + 1 }}).Parse(layout)
	if err != nil {
		return err
	}
	// A browser hashes what it has parsed, in which lines end plainly.
	plain := strings.NewReplacer("\r\n", "\n").Replace
	css, script := plain(style), plain(drawScript+hoverScript+pageScript)
	return t.Execute(w, struct {
		*page
		Policy, Pictures string
		Style            template.CSS
		Script           template.JS
	}{
		p, fmt.Sprintf("default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src %s; script-src %s", hash(css), hash(script)),
		pictures, template.CSS(css), template.JS(script),
	})
}

func hash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
