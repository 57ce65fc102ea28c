package optimize

// Curvature returns what a search has learnt: for each step, the change of the variables
// and of the gradient.
func (o *LBFGS) Curvature() (steps [][2][]float64) {
	for _, c := range o.history {
		steps = append(steps, [2][]float64{c.x, c.gradient})
	}
	return steps
}

// Learn replaces what a search has learnt with what [LBFGS.Curvature] returned.
func (o *LBFGS) Learn(steps [][2][]float64) {
	o.history = nil
	for _, s := range steps {
		o.history = append(o.history, change{s[0], s[1]})
	}
}
