package main

import (
	"context"
	"errors"
	"io"

	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/words"
	"github.com/krig/krig/steer"
)

type suggestCommand struct {
	Model   string `arg:"" help:"A model file."`
	N       int    `short:"n" name:"count" default:"1" help:"Points to choose, as a batch that spreads out." placeholder:"K"`
	Explain bool   `help:"Add a column with each point's acquisition."`
	Output  string `short:"o" default:"-" help:"File to write: .csv, .tsv, .jsonl or .parquet (default: standard output)." placeholder:"OUT"`
	acquireFlags
	tableFlags
}

func (suggestCommand) Help() string {
	return "It writes a table of the inputs, or the chosen rows of the candidates.\n\n" + examples(
		"krig suggest m.krig --within 'x=0..1,t=20..80' -n 5           # where the model knows least",
		"krig suggest m.krig --within 'x=0..1,t=20..80' --acquire ei   # towards the highest value",
		"krig suggest m.krig --candidates sites.csv --between 2..      # likeliest to be above 2")
}

func (c *suggestCommand) Run(ctx context.Context, a *app) error {
	format := c.Output
	if a.JSON && format == "-" {
		format = ".jsonl"
	}
	if _, err := table.WriterFor(format); err != nil {
		return usageError{err}
	}
	o, err := c.goal(a)
	if err != nil {
		return err
	}
	if err := checkOutput(c.Output, c.Model, c.Candidates); err != nil {
		return err
	}
	model, err := a.loadModel(c.Model)
	if err != nil {
		return err
	}
	var s source
	if c.Candidates != "" {
		if s, o.Candidates, err = a.readPoints(c.Candidates, c.tableFlags, model); err != nil {
			return err
		}
	}
	line := a.startProgress("choosing " + words.Count(c.N, "point"))
	chosen, err := steer.Suggest(ctx, model, c.N, o)
	if line.stop(); err != nil {
		return s.blame(err)
	}
	a.warn(chosen.Warnings...)
	var results []table.Column
	if c.Explain {
		results = []table.Column{{Name: "acquisition", Values: chosen.Values}}
	}
	writer, err := s.WriterFor(format, chosen.Rows)
	if err != nil {
		return err
	}
	return write(c.Output, func(w io.Writer) error { return writer(w, a.beside(s.chosen(chosen), results)) })
}

// blame tells a fault in the flags from one in a file.
func (s source) blame(err error) error {
	if errors.Is(err, steer.ErrOptions) {
		return usageError{err}
	}
	return s.locate(err)
}

// chosen returns the points, or for candidates all the cells of their rows.
func (s source) chosen(suggestion *steer.Suggestion) (columns []table.Column) {
	if s.Table == nil {
		for _, c := range suggestion.Points {
			columns = append(columns, table.Column(c))
		}
		return columns
	}
	for j := range s.Names {
		all := s.Echo(j)
		c := table.Column{Name: all.Name, Date: all.Date}
		for _, row := range suggestion.Rows {
			if c.Text = append(c.Text, all.Text[row]); all.Values != nil {
				c.Values = append(c.Values, all.Values[row])
			}
		}
		columns = append(columns, c)
	}
	return columns
}
