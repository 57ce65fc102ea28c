package safefile

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestOldFileStaysWholeUntilTheNewOneIs(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "out")
	holds := func(want string) {
		t.Helper()
		if got, err := os.ReadFile(path); string(got) != want {
			t.Errorf("the file holds %q (%v), want %q", got, err, want)
		}
	}
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, fault := range []error{syscall.ENOSPC, nil} {
		err := Write(path, func(w io.Writer) error {
			if _, err := io.WriteString(w, "new"); err != nil {
				return err
			}
			holds("old") // as a kill would leave it
			return fault
		})
		if files, _ := os.ReadDir(folder); len(files) != 1 || (err == nil) != (fault == nil) {
			t.Errorf("after %v there is %v, with %v", fault, files, err)
		}
	}
	holds("new")
}

func TestInputIsRecognisedUnderAnotherName(t *testing.T) {
	path := filepath.Join(t.TempDir(), "in")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Link(path, path+"2"); err != nil {
		t.Skip("no hard links here:", err)
	}
	info, _ := os.Stat(path)
	if err := Check(path+"2", info); err == nil || !strings.Contains(err.Error(), "also an input") {
		t.Errorf("got %v", err)
	}
}
