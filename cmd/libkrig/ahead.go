package main

import "context"

func ahead(_ context.Context, _ *call, q query[struct{ Steps int }]) (fields, error) {
	points, err := q.model().Ahead(q.Options.Steps)
	return fields{"columns": points}, err
}
