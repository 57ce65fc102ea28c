package figure

import (
	"bytes"
	"errors"
	"testing"
)

func TestCharactersAreDrawnOrNamed(t *testing.T) {
	draw := func(path, text string) ([]byte, error) {
		c, err := newCanvas(path, 100, 20)
		check(t, err)
		c.text(label{text: text, size: 10}, 2, 10)
		var out bytes.Buffer
		err = c.save(&out)
		return out.Bytes(), err
	}
	for _, path := range []string{"f.png", "f.pdf"} {
		minus, err := draw(path, "m⁻ ℃")
		check(t, err)
		plus, err := draw(path, "m⁺ ℃")
		check(t, err)
		if bytes.Equal(minus, plus) {
			t.Errorf("%s: two signs look the same", path)
		}
		var undrawn UndrawnError
		if file, err := draw(path, "温度 温"); !errors.As(err, &undrawn) || string(undrawn) != "温度" || len(file) == 0 {
			t.Errorf("%s: got %v and %d bytes", path, err, len(file))
		}
	}
	if file, err := draw("f.svg", "温度 m⁻²"); err != nil || !bytes.Contains(file, []byte("温度 m⁻²")) {
		t.Errorf("got %v and %s", err, file)
	}
}
