package report

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
)

// addField adds to each frame a map or a graph of some values, which in a graph may have
// a band of two sds.
func (s *surface) addField(frames []chart.Frame, title string, scale *chart.Scale, values, sds [][]float64) {
	panels := make([]chart.Panel, len(frames))
	for stop, v := range values {
		if len(s.axes) == 2 {
			panels[stop] = figure.Map(s.blank, title, scale, s.field(v))
			continue
		}
		x := s.points[stop][0].Values
		layers := []chart.Layer{figure.Line("", chart.Blue, x, v)}
		if sds != nil {
			reach := func(by float64) []float64 { return floats.AddScaledTo(make([]float64, len(v)), v, by, sds[stop]) }
			layers = slices.Insert(layers, 0, figure.Band("", x, reach(-2), reach(2)))
		}
		panels[stop] = figure.Graph(title, s.blank.X, "", layers...)
		panels[stop].Aspect, panels[stop].X.Label = 0.14, ""
	}
	if len(s.axes) == 1 {
		figure.ShareY(panels)
	}
	for stop := range frames {
		frames[stop].Panels = append(frames[stop].Panels, panels[stop])
	}
}

func (s *surface) addFields(section int, caption string, frames []chart.Frame) {
	columns := 1
	if count := len(frames[0].Panels); len(s.axes) == 2 {
		if columns = 3; (count <= 2 || count == 4) && s.blank.Aspect < 0.9 || s.blank.Aspect < 0.65 {
			columns = 2
		}
	}
	s.page.add(section, picture{Task: s.number, Caption: caption + s.held(s.view), Columns: columns, Frames: frames})
}

// mostFields limits the scales, and the local parameters, that are drawn.
const mostFields = 9

func (s *surface) scales() {
	components, members := s.predictions[0].Components, s.summary.Members
	if len(components) < 2 {
		return
	}
	frames := s.frames()
	for k, c := range components[:min(len(components), mostFields)] {
		title, palette := c.Name, chart.Diverging
		if members != nil {
			title, palette = fmt.Sprintf("Member %d, with weight %s", k+1, chart.Format(members[k].Weight, 2)), chart.Viridis
		} else if len(components) == len(s.summary.Terms) {
			title = capital(s.summary.Terms[k])
		}
		means := s.each(func(p *krig.Prediction) []float64 { return p.Components[k].Mean })
		s.addField(frames, title, chart.NewScale(palette, means...), means, s.each(func(p *krig.Prediction) []float64 { return p.Components[k].SD }))
	}
	caption := "The terms of the kernel. With the mean function they add up to the prediction"
	if members != nil {
		s.page.Sections[theScales].Heading, caption = "The members of the mixture", "What each member predicts on its own"
	} else if scale := s.scale(); scale != "" {
		caption += " of " + scale
	}
	if members == nil && s.summary.Draws > 0 {
		caption += ", under the most probable model"
	}
	if len(s.axes) == 1 {
		caption += ". The bands reach two sds each way"
		if members == nil {
			caption += ", and are wide where one term can stand in for another"
		}
	}
	s.addFields(theScales, caption+".", frames)
}

func (s *surface) locals() {
	all, frames := s.predictions[0].Local, s.frames()
	for k, c := range all[:min(len(all), mostFields)] {
		title := "Local " + c.Name
		if i := slices.IndexFunc(s.summary.Estimates, func(e krig.Estimate) bool { return strings.HasPrefix(e.Name, c.Name) && e.Unit != "" }); i >= 0 {
			title += " (" + s.summary.Estimates[i].Unit + ")"
		}
		values := s.each(func(p *krig.Prediction) []float64 { return p.Local[k].Values })
		s.addField(frames, title, chart.NewScale(chart.Viridis, values...).ByRatio(), values, nil)
	}
	if all != nil {
		s.addFields(theLocal, "The parameters that are functions of position. Far from any data they are only a guess.", frames)
	}
}
