package safefile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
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

func writeText(path, text string) error {
	return cmp.Or(Check(path), Write(path, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	}))
}

func TestLinksStayLinks(t *testing.T) {
	t.Chdir(t.TempDir())
	err := errors.Join(os.MkdirAll("runs/today", 0o700), os.Symlink("runs/today", "here"), os.Symlink("../out", "here/link"),
		os.Symlink("here/link", "latest"), os.Symlink("loop", "loop"), os.Symlink("absent/out", "astray"))
	if err != nil {
		t.Skip("no links here:", err)
	}
	for _, text := range []string{"made", "replaced"} {
		err := writeText("latest", text)
		if got, _ := os.ReadFile("runs/out"); string(got) != text {
			t.Errorf("the file holds %q (%v), want %q", got, err, text)
		}
	}
	for _, link := range []string{"loop", "astray"} {
		if err := writeText(link, ""); err == nil || !strings.Contains(err.Error(), "cannot write "+link) {
			t.Errorf("%s: got %v", link, err)
		}
	}
	for _, link := range []string{"latest", "here/link", "loop", "astray"} {
		if _, err := os.Readlink(link); err != nil {
			t.Error(err)
		}
	}
}

func TestAnOpenFileIsAddedTo(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("descriptors have no names here")
	}
	file, err := os.OpenFile(filepath.Join(t.TempDir(), "log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		t.Fatal(err)
	}
	path := fmt.Sprint("/dev/fd/", file.Fd())
	err = errors.Join(writeText(path, "a"), writeText(path, "b"), file.Close())
	if got, _ := os.ReadFile(file.Name()); string(got) != "ab" || err != nil {
		t.Errorf("the file holds %q (%v)", got, err)
	}
	if !IsStdout("/dev/stdout") || IsStdout("/dev/stderr") || IsStdout("dev/fd/1") {
		t.Error("standard output is not told from other files")
	}
}
