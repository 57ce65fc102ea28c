package main

import (
	"context"
	"encoding/json"
	"strings"
	"testing"
	"time"
)

// outcome runs an operation, and returns its last message's event and text.
func outcome(t *testing.T, op operation, header string) (event, text string) {
	t.Helper()
	id := start(map[string]operation{"try": op}, message{[]byte(header)})
	defer free(id)
	var got struct {
		Event   string
		Content struct{ Text string }
	}
	if find(id).wait(time.Minute) == 0 {
		t.Fatal("no message came")
	}
	if err := json.Unmarshal(find(id).part(0), &got); err != nil {
		t.Fatal(err)
	}
	return got.Event, got.Content.Text
}

func TestFaultsBecomeMessages(t *testing.T) {
	for _, c := range []struct {
		op                  operation
		header, event, text string
	}{
		{func(context.Context, *call) (fields, error) { panic("out of order") }, `{"operation":"try"}`, "panic", "out of order"},
		{taking(saveModel), `{"operation":"try","model":-1}`, "panic", "nil pointer"},
		{taking(loadModel), `{"operation":"try","packed":0}`, "error", "not a krig model"},
		{taking(countCalls), `{`, "error", "JSON"},
	} {
		if event, text := outcome(t, c.op, c.header); event != c.event || !strings.Contains(text, c.text) {
			t.Errorf("%s gives %s: %s", c.header, event, text)
		}
	}
}

func TestFreeingACallCancelsIt(t *testing.T) {
	ended := make(chan struct{})
	id := start(map[string]operation{"": func(ctx context.Context, _ *call) (fields, error) {
		<-ctx.Done()
		close(ended)
		return nil, nil
	}}, message{[]byte("{}")})
	free(id)
	if <-ended; find(id) != nil {
		t.Error("the call is still there")
	}
}
