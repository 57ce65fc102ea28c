package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

type showCommand struct {
	Model string `arg:"" help:"A model file."`
}

func (*showCommand) Help() string { return examples("krig show m.krig", "krig show m.krig --json") }

func (c *showCommand) Run(ctx context.Context, a *app) error {
	model, err := a.loadModel(c.Model)
	if err != nil {
		return err
	}
	summary := model.Summary()
	var relevance []krig.Relevance
	if len(summary.X) > 1 {
		line := a.startProgress("ranking the inputs")
		relevance, err = model.Relevance(ctx)
		if line.stop(); err != nil {
			return err
		}
	}
	if !a.JSON {
		a.warn(summary.Warnings...)
		return describe(os.Stdout, summary, true, relevance)
	}
	text, err := json.Marshal(summary)
	if ranked, _ := json.Marshal(relevance); err == nil && relevance != nil { // its numbers are finite
		text = fmt.Appendf(text[:len(text)-1], `,"relevance":%s}`, ranked)
	}
	if err != nil {
		return err
	}
	return printJSON(os.Stdout, json.RawMessage(text))
}

// printable keeps text from a file from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

// rounded shortens the numbers in a formula.
func rounded(formula string) string {
	if n, err := syntax.Parse(formula); err == nil {
		return n.Rounded(4)
	}
	return formula
}

// A page is lines of cells that align within each paragraph.
type page struct{ text strings.Builder }

func (p *page) line(cells ...any) {
	for i, cell := range cells {
		if v, ok := cell.(float64); ok {
			cell = syntax.FormatNumber(v, 4)
		}
		if p.text.WriteString(printable(fmt.Sprint(cell))); i+1 < len(cells) {
			p.text.WriteByte('\t')
		}
	}
	p.text.WriteByte('\n')
}

func (p *page) paragraph(heading ...any) {
	p.line()
	p.line(heading...)
}

func (p *page) print(w io.Writer) error {
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if _, err := io.WriteString(aligned, p.text.String()); err != nil {
		return err
	}
	return aligned.Flush()
}

// describe prints a summary. With history it lists the other models and optima that the
// fit saw.
func describe(w io.Writer, s krig.Summary, history bool, relevance []krig.Relevance) error {
	var p page
	target := strings.Join(s.Y, ", ")
	if name, _, _ := strings.Cut(s.Transform, "("); name != "" {
		target = name + " of " + target
	}
	p.line(fmt.Sprintf("%s on %s, from %s", target, strings.Join(s.X, ", "), words.Count(s.N, "measurement")))
	if s.Members == nil {
		p.member(s, history)
	} else {
		p.line(fmt.Sprintf("a mixture, with nlml %.2f and log evidence %.2f", s.NLML, s.Evidence))
	}
	for i, member := range s.Members {
		p.paragraph(fmt.Sprintf("== member %d, weight %.3g (prior %.3g) ==", i+1, member.Weight, member.PriorWeight))
		p.member(member, history)
	}
	if relevance != nil {
		p.paragraph("input", "relevance")
	}
	for _, r := range relevance {
		p.line(r.Input, fmt.Sprintf("%.3f", r.Effect))
	}
	return p.print(w)
}

func (p *page) member(s krig.Summary, history bool) {
	solver, noise := s.Solver, rounded(s.Noise)
	if s.Neighbors > 0 {
		solver += ", " + words.Count(s.Neighbors, "neighbour")
	}
	if s.Inducing > 0 {
		solver += fmt.Sprint(", up to ", s.Inducing)
	}
	if s.NoiseColumn != "" && noise != "0" {
		noise = fmt.Sprintf("column %s, and %s more", s.NoiseColumn, noise)
	} else if s.NoiseColumn != "" {
		noise = "column " + s.NoiseColumn
	}
	p.paragraph("kernel", rounded(s.Kernel))
	for _, sentence := range s.Terms {
		p.line("", "- "+sentence)
	}
	p.line("mean", rounded(s.Mean))
	if noise != "0" || s.Likelihood == "" {
		p.line("noise", noise)
	}
	p.line("solver", solver)
	p.line("fit", fmt.Sprintf("nlml %.2f, log evidence %.2f", s.NLML, s.Evidence))
	heading := "chosen"
	for _, sentence := range s.Choices {
		p.line(heading, "- "+sentence)
		heading = ""
	}

	fitted := slices.DeleteFunc(s.Estimates, func(e krig.Estimate) bool { return e.Fixed })
	if len(fitted) > 0 {
		p.paragraph("parameter", "value", "95% interval")
	}
	for _, e := range fitted {
		digits := syntax.Digits(e.Low, e.High)
		interval := ""
		if e.Low < e.High {
			interval = syntax.FormatNumber(e.Low, digits) + " to " + syntax.FormatNumber(e.High, digits)
		}
		p.line(e.Name, strings.TrimSpace(syntax.FormatNumber(e.Value, digits)+" "+e.Unit), interval)
	}
	if history && len(s.Candidates) > 1 {
		p.paragraph("log evidence", "weight", "models compared")
		for _, c := range s.Candidates {
			p.line(fmt.Sprintf("%.1f", c.Evidence), fmt.Sprintf("%.2f", c.Weight), c.Model)
		}
	}
	if history && len(s.Optima) > 1 {
		p.paragraph("nats behind", "other optima")
		for _, o := range s.Optima[1:min(4, len(s.Optima))] {
			p.line(fmt.Sprintf("%.2f", o.Behind), o.Kernel+" with noise "+o.Noise)
		}
	}
}
