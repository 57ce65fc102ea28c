// Package runlog keeps an experiment's measurements in a CSV file, so that no crash loses
// one that was finished.
//
// The columns are the inputs, the measured values, "noise" once an instrument has given
// any, and last "status". A row without values has failed, and its status says how. Columns
// of text that someone has added are kept.
package runlog

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/safefile"
)

// The columns that are the log's own.
const (
	Noise  = "noise"
	Status = "status"
)

// Options say what a log holds.
type Options struct {
	Inputs, Values []string
	Labels         []string      // those inputs that are categories
	Table          table.Options // for a log that a spreadsheet has saved
	Warn           func(string)
}

// A Log is open for one run at a time.
type Log struct {
	path    string
	options Options
	lock    *safefile.Lock
	cells   []table.Column // all that the file should hold, as text
	left    fs.FileInfo    // the file as this run last left it
}

// Open locks a log, which need not exist yet, and reads it. It calls check with the rows so
// far, if there are any, and with the table that they come from. Only if that succeeds is
// the file touched.
func Open(path string, o Options, check func([]table.Column, *table.Table) error) (*Log, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a plain file, which a log must be", path)
	}
	lock, err := safefile.TryLock(path)
	if errors.Is(err, safefile.ErrLocked) {
		return nil, fmt.Errorf("%s is in use by another run; stop that, or name another log", path)
	}
	if err != nil {
		return nil, err
	}
	l := &Log{path: path, options: o, lock: lock}
	if err := l.load(check); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Close lets another run have the log.
func (l *Log) Close() error {
	return l.lock.Close()
}

// Len counts the rows.
func (l *Log) Len() int { return len(l.cells[0].Text) }

// Append adds a row, given its cells by name, and returns once that is on the disk.
func (l *Log) Append(row map[string]string) error {
	widened := row[Noise] != "" && !slices.ContainsFunc(l.cells, func(c table.Column) bool { return c.Name == Noise })
	if widened {
		l.cells = slices.Insert(l.cells, len(l.cells)-1, table.Column{Name: Noise, Text: make([]string, l.Len())})
	}
	for j, c := range l.cells {
		cell := row[c.Name]
		if c.Name == Status {
			cell = plain(cell)
		}
		l.cells[j].Text = append(l.cells[j].Text, cell)
	}
	line := l.text(l.Len()-1, l.Len())[len(l.text(0, 0)):]
	if err := l.add(line, widened); err != nil {
		return fmt.Errorf("%w; the row that it lacks is %s", err, bytes.TrimSpace(line))
	}
	return nil
}

// plain keeps a status short, and free of all that could end a cell or a row.
func plain(status string) string {
	parts := strings.FieldsFunc(status, func(r rune) bool { return r <= ' ' || strings.ContainsRune(`",;|`, r) })
	return fmt.Sprintf("%.120s", strings.Join(parts, " "))
}

func (l *Log) add(line []byte, whole bool) error {
	info, err := os.Stat(l.path)
	if err != nil || !os.SameFile(info, l.left) || info.Size() != l.left.Size() || !info.ModTime().Equal(l.left.ModTime()) {
		// A spreadsheet saves the rows that it loaded, without those that came since.
		if changed, err := os.ReadFile(l.path); err == nil && !bytes.Equal(changed, l.text(0, l.Len()-1)) {
			if err := l.setAside(changed, "was changed during the run, so it is written again"); err != nil {
				return err
			}
		}
		whole = true
	}
	if whole {
		return l.rewrite()
	}
	file, err := os.OpenFile(l.path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = file.Write(line)
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		l.left, err = os.Stat(l.path)
	}
	return err
}

// text is the header and a range of the rows.
func (l *Log) text(from, to int) []byte {
	some := slices.Clone(l.cells)
	for j, c := range some {
		some[j].Text = c.Text[from:to]
	}
	var text bytes.Buffer
	csv, _ := table.WriterFor(".csv")
	_ = csv(&text, some) // a buffer takes anything
	return text.Bytes()
}

func (l *Log) rewrite() (err error) {
	if err = save(l.path, l.text(0, l.Len())); err == nil {
		l.left, err = os.Stat(l.path)
	}
	return err
}

func save(path string, content []byte) error {
	err := safefile.Write(path, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
	if folder, failed := os.Open(filepath.Dir(path)); failed == nil {
		_, _ = folder.Sync(), folder.Close() // so that the name outlasts a power cut, where the system can
	}
	return err
}

// setAside keeps someone else's version of the log under a name that is free.
func (l *Log) setAside(content []byte, why string) error {
	for k := 1; ; k++ {
		name := fmt.Sprintf("%s.%d.bak", l.path, k)
		if _, err := os.Lstat(name); err != nil {
			l.options.Warn(fmt.Sprintf("%s %s; what it held is in %s", l.path, why, name))
			return save(name, content)
		}
	}
}
