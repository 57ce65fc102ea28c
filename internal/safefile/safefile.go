// Package safefile replaces files so that no failure leaves one half written.
package safefile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Check finds out, before long work, whether path can be written and is none of the
// inputs under another name.
func Check(path string, inputs ...fs.FileInfo) error {
	info, err := os.Stat(path)
	if err == nil {
		switch {
		case info.IsDir():
			return fmt.Errorf("%s is a directory", path)
		case !info.Mode().IsRegular():
			return nil
		}
		for _, input := range inputs {
			if os.SameFile(info, input) {
				return fmt.Errorf("%s is also an input; write to another file", path)
			}
		}
	}
	file, _, err := create(path)
	if err != nil {
		return failure(path, err)
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

// create makes a temporary file beside the one that path leads to.
func create(path string) (file *os.File, target string, err error) {
	if target, err = filepath.EvalSymlinks(path); err != nil {
		target = path
	}
	file, err = os.OpenFile(filepath.Join(filepath.Dir(target), ".krig-"+rand.Text()[:10]+".tmp"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	return file, target, err
}

// failure names the file that the user asked for, not the temporary one.
func failure(path string, err error) error {
	if cause := new(fs.PathError); errors.As(err, &cause) {
		err = cause.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

// Write puts what fill writes in the place of path, once all of it is on the disk. A
// device or a pipe is written directly.
func Write(path string, fill func(io.Writer) error) error {
	if err := write(path, fill); err != nil {
		return failure(path, err)
	}
	return nil
}

func write(path string, fill func(io.Writer) error) error {
	old, err := os.Stat(path)
	if err == nil && !old.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(fill(file), file.Close())
	}
	file, target, err := create(path)
	if err != nil {
		return err
	}
	if old != nil {
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no modes
	}
	if err = errors.Join(fill(file), file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), target)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return nil
}
