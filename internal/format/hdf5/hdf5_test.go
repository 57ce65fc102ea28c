package hdf5

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"io/fs"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"

	"github.com/krig/krig/internal/format/slab"
)

// The values in the fixtures are checked against h5py's by the netcdf package's tests.
// These are about damage.

func fixture(t testing.TB, name string) []byte {
	t.Helper()
	archive, err := zip.OpenReader("testdata/fixtures.zip")
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	b, err := fs.ReadFile(archive, name)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

var seeds = []string{"seed_old.h5", "seed_fixed.h5", "seed_extensible.h5", "seed_tree.h5"}

// readAll opens a file and reads the start of each dataset.
func readAll(b []byte, unchecked bool) (values []byte, err error) {
	f, err := (&File{r: bytes.NewReader(b), size: len(b), unchecked: unchecked}).open()
	if err != nil {
		return nil, err
	}
	for _, g := range f.Groups {
		for _, d := range g.Datasets {
			count := slices.Clone(d.Shape)
			for i := 0; i < len(count) && slab.Len(count) > 1<<12; i++ {
				count[i] = min(count[i], 2)
			}
			v, failed := d.Read(make([]int, len(count)), count)
			values, err = append(values, v.Bytes...), errors.Join(err, failed)
		}
	}
	return values, err
}

func wantError(t *testing.T, b []byte, want string) {
	t.Helper()
	if _, err := readAll(b, false); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("error %v, want %q", err, want)
	}
}

func TestLookup3(t *testing.T) {
	// The value that its author publishes.
	if got := lookup3([]byte("Four score and seven years ago")); got != 0x17770551 {
		t.Errorf("got %#x", got)
	}
}

func TestChecksumsAreVerified(t *testing.T) {
	for name, signatures := range map[string][]string{
		"seed_fixed.h5":      {"\x89HDF", "OHDR", "FRHP", "FHDB", "BTHD", "BTLF", "FAHD", "FADB"},
		"seed_extensible.h5": {"EAHD", "EAIB"},
		"v110.h5":            {"FHIB", "BTIN", "EASB", "EADB", "OCHK"},
	} {
		for _, signature := range signatures {
			b := fixture(t, name)
			b[bytes.Index(b, []byte(signature))+12] ^= 1
			wantError(t, b, "fails its checksum")
		}
	}
	b := fixture(t, "latest.h5")
	b[bytes.Index(b, bytes.Repeat([]byte{0xff}, 100_000))+50_000] = 1
	wantError(t, b, "Fletcher-32")
}

// No current library writes the old layout, so this rewrites a message in it.
func TestOldLayout(t *testing.T) {
	b := fixture(t, "seed_old.h5")
	want, _ := readAll(b, false)
	const header = "\x08\x00\x18\x00\x00\x00\x00\x00"
	at := bytes.Index(b, []byte(header+"\x03\x01"))
	if at < 0 {
		t.Fatal("no contiguous layout")
	}
	layout := b[at+len(header):]
	copy(layout, "\x01\x02\x01\x00\x00\x00\x00\x00"+string(layout[2:10])+"\x04\x00\x00\x00\x02\x00\x00\x00")
	if got, err := readAll(b, false); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestLoopsAreRefused(t *testing.T) {
	put := binary.LittleEndian.PutUint64

	b := fixture(t, "seed_old.h5")
	node := bytes.Index(b, []byte("TREE\x00"))
	b[node+5] = 1
	put(b[node+32:], uint64(node))
	wantError(t, b, "loop")

	b = fixture(t, "seed_old.h5")
	continuation := bytes.Index(b, []byte("\x10\x00\x10\x00\x00\x00\x00\x00"))
	put(b[continuation+8:], uint64(continuation))
	put(b[continuation+16:], 24)
	wantError(t, b, "loop")
}

// TestAnyDamagedByte sets each byte in use to a large value, with checksums ignored.
func TestAnyDamagedByte(t *testing.T) {
	for _, name := range seeds {
		b, refused := fixture(t, name), 0
		for i, was := range b {
			if !slices.ContainsFunc(b[max(i-7, 0):i+1], func(x byte) bool { return x != 0 }) {
				continue
			}
			b[i] ^= 0x7f
			if allocated := allocation(func() {
				if _, err := readAll(b, true); err != nil {
					refused++
				}
			}); allocated > 16<<20 {
				t.Errorf("%s, byte %d: allocated %d bytes", name, i, allocated)
			}
			b[i] = was
		}
		if refused == 0 {
			t.Errorf("%s: no damage was noticed", name)
		}
	}
}

func allocation(run func()) uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	before := sample[0].Value.Uint64()
	run()
	metrics.Read(sample)
	return sample[0].Value.Uint64() - before
}

func TestCacheIsBounded(t *testing.T) {
	var c chunkCache
	b := make([]byte, 1<<20)
	for address := range 200 {
		c.put(chunkKey{nil, address}, b)
	}
	if len(c.chunks)*len(b) > cacheSize || c.get(chunkKey{nil, 199}) == nil || c.get(chunkKey{nil, 0}) != nil {
		t.Errorf("it holds %d chunks", len(c.chunks))
	}
}

func FuzzRead(f *testing.F) {
	for _, name := range seeds {
		f.Add(fixture(f, name))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		// What passes its checksums must read the same without them.
		unchecked, _ := readAll(b, true)
		if checked, err := readAll(b, false); err == nil && !bytes.Equal(checked, unchecked) {
			t.Error("the values differ")
		}
	})
}
