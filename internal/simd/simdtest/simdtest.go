// Package simdtest runs a test on every CPU tier.
package simdtest

import (
	"testing"

	"github.com/krig/krig/internal/simd"
)

// EachTier runs test once on each tier that this processor has. The tier is
// shared by the process, so no other test may run in parallel.
func EachTier(t *testing.T, test func(t *testing.T)) {
	t.Helper()
	defer simd.Use(simd.Tier())
	for _, tier := range simd.Tiers() {
		simd.Use(tier)
		t.Run(tier, test)
	}
}
