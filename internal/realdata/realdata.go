// Package realdata finds the real data sets that some tests use. They are too large, or
// not ours, to keep in the repository.
package realdata

import (
	"cmp"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Path returns that of a file under $KRIG_DATA, by default shared/data beside the
// repository. Without the file the test is skipped, or in CI it fails.
func Path(t testing.TB, name string) string {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	path := filepath.Join(cmp.Or(os.Getenv("KRIG_DATA"), filepath.Join(here, "../../../../shared/data")), name)
	if _, err := os.Stat(path); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatal(err)
		}
		t.Skipf("needs real data, under $KRIG_DATA: %v", err)
	}
	return path
}
