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
	"regexp"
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
	if descriptor(path) != "" && err == nil {
		return nil
	}
	file, _, err := create(path)
	if err != nil {
		return failure(path, err)
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

// mostLinks is where Linux, too, takes a chain of links for a loop.
const mostLinks = 40

var descriptorPath = regexp.MustCompile(`^/(?:dev|proc/\d+(?:/task/\d+)?)/fd/(\d+)$`)

// follow returns where the links from path end, whether or not a file is there yet. It
// stops at the name of an open descriptor.
func follow(path string) string {
	for range mostLinks {
		folder, name := filepath.Split(path) // uncleaned, as ".." may come after a link
		resolved, err := filepath.EvalSymlinks(folder + ".")
		if err != nil {
			break
		}
		path = filepath.Join(resolved, name)
		next, err := os.Readlink(path)
		if err != nil || descriptorPath.MatchString(path) {
			break
		}
		if !filepath.IsAbs(next) {
			next = resolved + string(filepath.Separator) + next
		}
		path = next
	}
	return path
}

// descriptor returns the number of the open file that a path such as /dev/stdout or
// /dev/fd/3 stands for, or "".
func descriptor(path string) string {
	match := descriptorPath.FindStringSubmatch(follow(path))
	if match == nil {
		return ""
	}
	return match[1]
}

// IsStdout reports whether path is a name for standard output.
func IsStdout(path string) bool { return descriptor(path) == "1" }

// create makes a temporary file beside the one that path leads to.
func create(path string) (file *os.File, target string, err error) {
	target = follow(path)
	if _, err := os.Readlink(target); err == nil {
		return nil, "", errors.New("its links form a loop")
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
// device, a pipe or a file that the shell has opened is written directly.
func Write(path string, fill func(io.Writer) error) error {
	if err := write(path, fill); err != nil {
		return failure(path, err)
	}
	return nil
}

func write(path string, fill func(io.Writer) error) error {
	number := descriptor(path)
	switch number {
	case "1":
		return fill(os.Stdout)
	case "2":
		return fill(os.Stderr)
	}
	old, err := os.Stat(path)
	if number != "" || err == nil && !old.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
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
