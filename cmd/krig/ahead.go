package main

import "github.com/krig/krig"

// ahead returns the next steps of a model's series.
func ahead(model *krig.Model, steps int) (at points, err error) {
	if model == nil {
		return at, usagef("--ahead needs a model, which knows where its series ends")
	}
	if at.Table, err = model.Ahead(steps); err != nil {
		return at, usagef("--ahead: %w", err)
	}
	return at, nil
}
