package fit

import "github.com/krig/krig/internal/solver/vecchia"

// Grown returns the method for n rows of a model that was fitted to some other number. A
// size that those rows held down is raised, and the exact solver gives way once it has
// been outgrown.
func (m Method) Grown(fitted, n int) Method {
	switch {
	case m.Solver == Exact && n > max(exactRowsIfNeeded, 2*fitted):
		return Method{Solver: Vecchia, Neighbors: manyScales}
	case m.Solver == Vecchia && m.Neighbors >= fitted-1:
		m.Neighbors = max(m.Neighbors, min(vecchia.DefaultNeighbors, n-1))
	case m.Solver == Inducing && m.Rank >= fitted && m.Sites == nil:
		m.Rank = max(m.Rank, min(defaultRank, n))
	}
	return m
}
