package score

import (
	"encoding/json"

	"github.com/krig/krig"
)

// classSums add up the scores of a model of classes.
type classSums struct {
	n                 int
	loss, brier, hits float64
}

// add counts a row whose class has the place y.
func (s *classSums) add(p *krig.Prediction, row int, y float64) {
	s.n++
	s.loss -= p.LogDensity(row, y)
	if p.Mean[row] == y {
		s.hits++
	}
	for k, c := range p.Classes {
		miss := c.Values[row]
		if float64(k) == y {
			miss--
		}
		s.brier += miss * miss
	}
}

func (s classSums) mean() Scores {
	n := float64(s.n)
	loss, brier, accuracy := min(s.loss/n, worstScore), s.brier/n, s.hits/n
	return Scores{N: s.n, NLPD: loss, LogLoss: &loss, Brier: &brier, Accuracy: &accuracy}
}

// MarshalJSON leaves out the scores that classes lack, as a 0 would pass for a perfect one.
func (s Scores) MarshalJSON() ([]byte, error) {
	type fields Scores
	if s.Accuracy == nil {
		return json.Marshal(fields(s))
	}
	return json.Marshal(struct {
		N        int      `json:"n"`
		NLPD     float64  `json:"nlpd"`
		Warnings []string `json:"warnings,omitempty"`
		LogLoss  *float64 `json:"log_loss"`
		Brier    *float64 `json:"brier"`
		Accuracy *float64 `json:"accuracy"`
	}{s.N, s.NLPD, s.Warnings, s.LogLoss, s.Brier, s.Accuracy})
}
