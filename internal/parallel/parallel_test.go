package parallel

import (
	"fmt"
	"strings"
	"testing"
)

func TestAPanicOnAnotherThreadReachesTheCaller(t *testing.T) {
	defer func() {
		if text := fmt.Sprint(recover()); !strings.HasPrefix(text, "oops") {
			t.Errorf("recovered %q", text)
		}
	}()
	started := make(chan struct{})
	_ = Threads(2).For(t.Context(), 1000, func(worker, _ int) {
		if worker == 1 {
			close(started)
			panic("oops")
		}
		<-started
	})
}
