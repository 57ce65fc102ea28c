package fill

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/modelfile"
	"github.com/krig/krig/score"
)

// A Choice is a way to fill a grid, and how well it does. Unless its kernel was written, it has
// more than its model: bounds, a calibration of the sds and, for a series, a share for patterns.
type Choice struct {
	// Model holds a spread of the grid's cells.
	Model *krig.Model `json:"-"`
	// Check scores it on observed cells that were hidden in the shape of the grid's own
	// gaps. Its N is 0 if the grid is too small to hide any.
	Check score.Scores `json:"check"`
	// Tried lists the kernels that were compared there, in turn.
	Tried    []Trial  `json:"tried"`
	Warnings []string `json:"warnings"`
	// Notes say what else was decided.
	Notes []string `json:"notes,omitempty"`
	// ByStep and ByDepth break the check down.
	ByStep  []Group `json:"by_step,omitempty"`
	ByDepth []Group `json:"by_depth,omitempty"`
	// Patterns are the strongest that were learnt in the check's first block, if the fill uses any.
	// Their axes count its columns and rows.
	Patterns []Grid `json:"-"`

	recipe *recipe
}

// A Trial is a kernel, and its scores on the hidden cells.
type Trial struct {
	Kernel string  `json:"kernel"`
	RMSE   float64 `json:"rmse"`
	CRPS   float64 `json:"crps"`
}

// UsesPatterns reports whether each tile learns the patterns of its series, and so needs many steps.
func (c *Choice) UsesPatterns() bool { return c.recipe != nil && c.recipe.residuals != nil }

func (s *series) pictures() (grids []Grid) {
	const count = 3
	counting := func(name string, n int) krig.Column {
		return krig.Column{Name: name, Values: floats.Span(make([]float64, n+1), 0, float64(n))[:n]}
	}
	for k, values := range s.Leading(count) {
		grids = append(grids, Grid{
			Name: fmt.Sprint("pattern ", k+1), Rows: s.Rows, Cols: s.Cols, Values: values,
			X: counting("column", s.Cols), Y: counting("row", s.Rows),
		})
	}
	return grids
}

// A section is what a model file's header has under sectionKey. Readers that do not know it pass over it.
type section struct {
	recipe
	Residuals []byte `json:"residuals,omitempty"` // a model file of its own
}

const sectionKey = "fill"

// Save writes a model file, with a section for what the choice has beyond its model. [krig.Load]
// reads the model from it, and [Load] reads both.
func (c *Choice) Save(w io.Writer) error {
	if c.recipe == nil {
		return c.Model.Save(w)
	}
	var model, residuals bytes.Buffer
	if err := c.Model.Save(&model); err != nil {
		return err
	}
	if c.UsesPatterns() {
		if err := c.recipe.residuals.Save(&residuals); err != nil {
			return err
		}
	}
	var header map[string]json.RawMessage
	numbers, err := modelfile.Read(&model, &header)
	if err != nil {
		return err
	}
	if header[sectionKey], err = json.Marshal(section{*c.recipe, residuals.Bytes()}); err != nil {
		return err
	}
	return modelfile.Write(w, header, numbers)
}

// Load reads any model file, for [Options.Choice]. The result has no scores.
func Load(r io.Reader, o krig.LoadOptions) (*Choice, error) {
	var file bytes.Buffer
	m, err := krig.Load(io.TeeReader(r, &file), o)
	if err != nil {
		return nil, err
	}
	var header struct {
		Section *section `json:"fill"`
	}
	if _, err := modelfile.Read(&file, &header); err != nil {
		return nil, err
	}
	s := header.Section
	if s == nil {
		return &Choice{Model: m}, nil
	}
	if !(s.Low <= s.High) || min(s.Partly.Share, s.Blank.Share) < 0 || max(s.Partly.Share, s.Blank.Share) > 1 {
		return nil, modelfile.ErrDamaged
	}
	if s.Residuals != nil {
		if s.residuals, err = krig.Load(bytes.NewReader(s.Residuals), o); err != nil {
			return nil, err
		}
	}
	return &Choice{Model: m, recipe: &s.recipe}, nil
}
