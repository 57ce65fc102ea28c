package runlog

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/krig/krig/internal/format/table"
)

// A trial is a log of the inputs x and soil, in a folder of its own.
type trial struct {
	*testing.T
	path           string
	rows, warnings string
}

func newTrial(t *testing.T, content string) *trial {
	r := &trial{T: t, path: filepath.Join(t.TempDir(), "run.csv")}
	r.write(content)
	return r
}

func (r *trial) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *trial) write(content string) { r.must(os.WriteFile(r.path, []byte(content), 0o644)) }

func (r *trial) tryOpen() (*Log, error) {
	o := Options{Inputs: []string{"x", "soil"}, Labels: []string{"soil"}, Values: []string{"y"}, Warn: func(w string) { r.warnings += w }}
	return Open(r.path, o, func(rows []table.Column, _ *table.Table) error {
		r.rows = fmt.Sprint(rows[0].Values, rows[1].Text, rows[2].Values)
		return nil
	})
}

func (r *trial) open() *Log {
	r.Helper()
	l, err := r.tryOpen()
	r.must(err)
	r.Cleanup(func() { r.must(l.Close()) })
	return l
}

func (r *trial) add(l *Log) {
	r.Helper()
	r.must(l.Append(map[string]string{"x": "9", "soil": "peat", "y": "-1", Status: "ok"}))
}

func (r *trial) holds(suffix, want string) {
	r.Helper()
	if got, err := os.ReadFile(r.path + suffix); string(got) != want {
		r.Errorf("run.csv%s holds %q (%v), want %q", suffix, got, err, want)
	}
}

const (
	header = "x,soil,y,status\n"
	first  = "0.5,clay,1.25,ok\n"
	added  = "9,peat,-1,ok\n"
)

func TestALogCutAtAnyByteResumes(t *testing.T) {
	const last = "-1.5,\"sand, wet\",2.75,ok\n"
	for cut := range len(last) + 1 {
		r := newTrial(t, header+first+last[:cut]+strings.Repeat("\x00", cut%2))
		r.add(r.open())
		kept, rows := "", "[0.5] [clay] [1.25]"
		if cut > strings.LastIndex(last, ",") {
			kept, rows = strings.TrimSpace(last[:cut])+"\n", "[0.5 -1.5] [clay sand, wet] [1.25 2.75]"
		}
		if r.holds("", header+first+kept+added); r.rows != rows || strings.Contains(r.warnings, "cut short") != (kept == "" && cut > 0) {
			t.Errorf("after %q: got %s, and the warnings %q", last[:cut], r.rows, r.warnings)
		}
		r.holds(".1.bak", "")
	}
}

func TestALogWithoutRowsResumes(t *testing.T) {
	for _, content := range []string{"", header, strings.TrimSpace(header), header + "0.5,cl"} {
		r := newTrial(t, content)
		r.add(r.open())
		r.holds("", header+added)
	}
}

func TestALogThatASpreadsheetSaved(t *testing.T) {
	for _, content := range []string{
		"\ufeffx;soil;y;status\r\n0,5;clay;1,25;ok\r\n2;01;;failed: no\r\n;;;\r\n",
		"My run,,,\n\"Status\",\"Y\",\"x\",\"soil\"\nok,1.25,0.5,clay\nfailed: no,NA,2,01",
	} {
		r := newTrial(t, content)
		r.add(r.open())
		r.holds("", header+first+"2,01,,failed: no\n"+added)
		if r.holds(".1.bak", content); r.rows != "[0.5 2] [clay 01] [1.25 NaN]" {
			t.Errorf("got %s", r.rows)
		}
	}
}

func TestNotesAreKeptAndNoiseIsAdded(t *testing.T) {
	r := newTrial(t, "x,soil,y,note\n0.5,clay,1.25,\"new tip, I think\"")
	l := r.open()
	r.must(l.Append(map[string]string{"x": "1", "soil": "=A1", "y": "2", Noise: "0.1", Status: "ok"}))
	r.must(l.Append(map[string]string{"x": "2", "soil": "clay", Status: "failed: \"a\",\nb"}))
	r.holds("", "x,soil,y,note,noise,status\n0.5,clay,1.25,\"new tip, I think\",,\n1,'=A1,2,,0.1,ok\n2,clay,,,,failed: a b\n")
}

func TestALogThatChangesDuringTheRun(t *testing.T) {
	r := newTrial(t, header+first)
	l := r.open()
	r.add(l)
	r.write(header + first) // as it was loaded before that row
	r.add(l)
	r.must(os.Remove(r.path))
	r.add(l)
	r.holds("", header+first+added+added+added)
	r.holds(".1.bak", header+first)
}

func TestOtherFilesAreLeftAlone(t *testing.T) {
	for content, want := range map[string]string{
		"a,b,y,status\n1,2,3,ok\n":               `no column "x"`,
		"x,soil,z,y,status\n1,clay,2,3,ok\n":     `a column "z" that is not part`,
		header + first + "1,clay\n" + first:      "line 3",
		header + first + "one,clay,2,ok\n":       `"one" is not a number`,
		"\x00\x01\x02\x03 not a table \x00\x04.": "run.csv",
	} {
		r := newTrial(t, content)
		if _, err := r.tryOpen(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		r.holds("", content)
	}
}

func TestOneRunAtATime(t *testing.T) {
	r := newTrial(t, "")
	l, err := r.tryOpen()
	r.must(err)
	if _, err := r.tryOpen(); err == nil || !strings.Contains(err.Error(), "in use by another run") {
		t.Errorf("got %v", err)
	}
	r.must(l.Close())
	if _, err := os.Stat(r.path + ".lock"); !errors.Is(err, os.ErrNotExist) && filepath.Separator == '/' {
		t.Errorf("the lock is left behind: %v", err)
	}
	r.open()
}
