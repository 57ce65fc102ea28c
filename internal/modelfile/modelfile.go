// Package modelfile frames a model file. In order, and little-endian, it holds:
//
//	"krig model\n"
//	the format's version, in 4 bytes
//	the length of the header, in 8 bytes
//	the header, in JSON
//	numbers, as float64
//	the SHA-256 of all the above
package modelfile

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// Version is that of the format which is written.
const Version = 3

const magic = "krig model\n"

// ErrDamaged reports a file that starts as a model file, but is not a whole one.
var ErrDamaged = errors.New("the model file is cut off or damaged")

// Write writes a header, and then lists of numbers end to end.
func Write(w io.Writer, header any, numbers ...[]float64) error {
	text, err := json.Marshal(header)
	if err != nil {
		return err
	}
	sum := sha256.New()
	out := bufio.NewWriter(io.MultiWriter(w, sum))
	parts := []any{[]byte(magic), uint32(Version), uint64(len(text)), text}
	for _, list := range numbers {
		parts = append(parts, list)
	}
	for _, part := range parts {
		if err := binary.Write(out, binary.LittleEndian, part); err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	_, err = w.Write(sum.Sum(nil))
	return err
}

// Read fills in the header and returns the numbers.
func Read(r io.Reader, header any) ([]float64, error) {
	var file bytes.Buffer
	if _, err := io.CopyN(&file, r, int64(len(magic))); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if file.Len() == 0 || file.String() != magic[:file.Len()] {
		return nil, errors.New("this is not a krig model file")
	}
	if _, err := file.ReadFrom(r); err != nil {
		return nil, err
	}
	const lead = len(magic) + 4 + 8
	if file.Len() < lead+sha256.Size {
		return nil, ErrDamaged
	}
	body, sum := file.Bytes()[:file.Len()-sha256.Size], file.Bytes()[file.Len()-sha256.Size:]
	version, length := binary.LittleEndian.Uint32(body[len(magic):]), binary.LittleEndian.Uint64(body[lead-8:])
	if version > Version {
		return nil, fmt.Errorf("the model file has format %d, and this krig reads up to %d; use a later release", version, Version)
	}
	if sha256.Sum256(body) != [sha256.Size]byte(sum) || length > uint64(len(body)-lead) {
		return nil, ErrDamaged
	}
	text, rest := body[lead:][:length], body[lead:][length:]
	numbers := make([]float64, len(rest)/8)
	if _, err := binary.Decode(rest, binary.LittleEndian, numbers); err != nil || json.Unmarshal(text, header) != nil {
		return nil, ErrDamaged
	}
	return numbers, nil
}
