// Package chart describes pictures without drawing them, so that a figure for a paper
// and a page in a browser share their ranges, ticks and colours. Pages read it as JSON.
package chart

// A Panel is a pair of axes and what lies between them.
type Panel struct {
	Title string `json:"title"`
	Note  string `json:"note,omitempty"` // a page shows it beside the title
	X     Axis   `json:"x"`
	Y     Axis   `json:"y"`
	// Aspect is the height of the plotting area over its width. Unless the panel is Rigid
	// that is only a wish.
	Aspect float64 `json:"aspect"`
	Rigid  bool    `json:"rigid"`
	Layers []Layer `json:"layers"`
	Scale  *Scale  `json:"scale"` // colours the layers' Values
}

// A Kind is a way to draw a layer.
type Kind string

// The kinds of layer.
const (
	Line  Kind = "line"
	Band  Kind = "band" // from Y up to Top
	Bars  Kind = "bars" // likewise, at each X on its own
	Dots  Kind = "dots" // coloured by Values, if there are any
	Image Kind = "image"
)

// A Layer is one series. NaN leaves a gap.
type Layer struct {
	Kind   Kind    `json:"kind"`
	Name   string  `json:"name"` // for the legend, if it belongs there
	Colour Colour  `json:"colour"`
	Size   float64 `json:"size"` // a line's or bar's width or a dot's radius, in CSS pixels
	Dashed bool    `json:"dashed,omitempty"`
	Aside  bool    `json:"aside,omitempty"` // the pointer passes it over

	X      Places `json:"x,omitempty"`
	Y      Places `json:"y,omitempty"`
	Top    Places `json:"top,omitempty"`
	Values Values `json:"values,omitempty"`

	// An image has Cols values in each row, from the bottom up, and fills the panel.
	Cols     int  `json:"cols,omitempty"`
	Smooth   bool `json:"smooth,omitempty"`   // it samples a continuous field
	Numbered bool `json:"numbered,omitempty"` // a page prints each value in its cell
}

// At returns an image's value some shares of the way across and up it, each below 1.
func (l Layer) At(across, up float64) float64 {
	return l.Values[int(up*float64(len(l.Values)/l.Cols))*l.Cols+int(across*float64(l.Cols))]
}

// A Frame is the panels for one value of something, such as a date.
type Frame struct {
	Label  string  `json:"label"`
	Panels []Panel `json:"panels"`
}

// Spread picks at most limit of the numbers below n, evenly from the first to the last.
func Spread(n, limit int) []int {
	picks := make([]int, min(n, limit))
	for i := 1; i < len(picks); i++ {
		picks[i] = i * (n - 1) / (len(picks) - 1)
	}
	return picks
}

// Take returns some of the values.
func Take[T any](values []T, rows []int) []T {
	taken := make([]T, len(rows))
	for i, row := range rows {
		taken[i] = values[row]
	}
	return taken
}
