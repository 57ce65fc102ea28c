//go:build unix

package instrument

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"
)

func TestMain(m *testing.M) {
	leastPatience, grace, parking = time.Second, time.Second, time.Second
	m.Run()
}

func (r Reading) brief() string {
	if kind, _, failed := strings.Cut(r.Failure, ":"); failed {
		return kind
	} else if math.IsNaN(r.Noise) {
		return fmt.Sprint(r.Values[0])
	}
	return fmt.Sprint(r.Values[0], "±", r.Noise)
}

func TestParse(t *testing.T) {
	for line, want := range map[string]string{
		`{"y":1.5}`:                         "1.5",
		`{"x": 3, "y": -2e3, "noise": 0.1}`: "-2000±0.1",
		`moving...{"y":1} done`:             "1",
		"\ufeff" + `{"y":1,"error":null}`:   "1",
		`{"y":1,"noise":NaN}`:               "1",
		`{"y": NaN}`:                        "failed",
		`{"y":-Infinity,"noise":1}`:         "failed",
		`{"y":null}`:                        "failed",
		`{"y":0,"error":"stalled"}`:         "failed",
		`{"y":"high"}`:                      "garbled",
		`{"y":1e999}`:                       "garbled",
		`{"y":1.2`:                          "garbled",
		`{"y":1,"noise":-1}`:                "garbled",
		`{"state":"moving"}`:                "chatter",
		`{'debug': 1}`:                      "chatter",
		`# last was {"y":1}`:                "chatter",
		`1.5`:                               "chatter",
	} {
		got := "chatter"
		if r, final := parse(line, []string{"y"}); final {
			got = r.brief()
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", line, got, want)
		}
	}
}

// script returns an instrument that runs some shell for each request, which is in $n.
func script(t *testing.T, body string) *Instrument {
	in := &Instrument{
		Command: []string{"sh", "-c", `answer() { echo "{\"y\":$n}"; }; while read n; do ` + body + `; done`},
		Keys:    []string{"y"}, Chatter: func(string) {},
	}
	t.Cleanup(func() { in.Close(context.Background()) })
	return in
}

func TestEachAnswerGoesWithItsRequest(t *testing.T) {
	for name, c := range map[string]struct {
		body    string
		timeout time.Duration
		second  string
	}{
		"chatter":           {`echo moving; echo; answer; echo parked`, 0, "2"},
		"a slow comment":    {`if [ $n = 2 ]; then echo moving; echo '# slowly'; sleep 1.3; fi; answer`, 0, "2"},
		"a slow start":      {`echo hello; [ $n = 1 ] && sleep 1.3; answer`, 0, "2"},
		"one at a time":     {`answer; sleep 0.1; exit`, 0, "2"},
		"no last newline":   {`printf '{"y":%s}' $n; exit`, 0, "2"},
		"a crash":           {`[ $n = 2 ] && exit 3; answer`, 0, "died"},
		"a quiet exit":      {`[ $n = 2 ] && exit; answer`, 0, "died"},
		"a child lives on":  {`if [ $n = 2 ]; then sleep 3 2>&- & exit 3; fi; answer`, 0, "died"},
		"nonsense":          {`if [ $n = 2 ]; then echo '?!'; else answer; fi`, 0, "garbled"},
		"late after a line": {`if [ $n = 2 ]; then echo moving; sleep 5; fi; answer`, 0, "garbled"},
		"late":              {`[ $n = 2 ] && sleep 5; answer`, time.Second, "timeout"},
		"deaf to signals":   {`trap '' TERM; [ $n = 2 ] && sleep 100; answer`, time.Second, "timeout"},
		"endless":           {`[ $n = 2 ] && while :; do echo on; sleep 0.01; done; answer`, time.Second, "timeout"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			in := script(t, c.body)
			in.Timeout = c.timeout
			for i, want := range []string{"1", c.second, "3"} {
				if r, err := in.Measure(t.Context(), fmt.Append(nil, i+1)); err != nil || r.brief() != want {
					t.Fatalf("measurement %d: got %+v and %v, want %s", i+1, r, err, want)
				}
			}
		})
	}
}

func TestAnInterruptLetsAQuickMeasurementFinish(t *testing.T) {
	t.Parallel()
	for body, want := range map[string]error{`sleep 0.2; answer`: nil, `sleep 100`: context.Canceled} {
		ctx, cancel := context.WithCancel(t.Context())
		in := script(t, `echo '# begun'; `+body)
		in.Chatter = func(string) { cancel() }
		if r, err := in.Measure(ctx, []byte("7")); !errors.Is(err, want) || err == nil && r.brief() != "7" {
			t.Errorf("%s: got %+v and %v", body, r, err)
		}
		cancel()
	}
}

func TestAProgramThatCannotStart(t *testing.T) {
	in := Instrument{Command: []string{t.TempDir() + "/absent"}}
	if _, err := in.Measure(t.Context(), nil); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}
