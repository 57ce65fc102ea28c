package safefile

import (
	"errors"
	"fmt"
	"os"

	"github.com/gofrs/flock"
)

// ErrLocked means that another program holds the lock.
var ErrLocked = errors.New("it is in use")

// A Lock keeps other runs of krig from a file. The system lets go of it however the
// program ends.
type Lock struct{ file *flock.Flock }

// TryLock locks a file beside the one that path leads to, as that one may be replaced.
func TryLock(path string) (*Lock, error) {
	file := flock.New(follow(path)+".lock", flock.SetPermissions(0o666))
	locked, err := file.TryLock()
	if err != nil {
		return nil, fmt.Errorf("cannot lock %s: %w", path, err)
	}
	if locked { // unless the last holder has just removed that file
		held, _ := file.Stat()
		named, err := os.Stat(file.Path())
		if err == nil && os.SameFile(held, named) {
			return &Lock{file}, nil
		}
	}
	return nil, errors.Join(ErrLocked, file.Close())
}

// Close lets another run have the file.
func (l *Lock) Close() error {
	_ = os.Remove(l.file.Path()) // Windows refuses, and there the file does no harm
	return l.file.Close()
}
