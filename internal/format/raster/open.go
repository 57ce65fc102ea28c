package raster

import (
	"archive/zip"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/krig/krig/internal/format/geotiff"
	"github.com/krig/krig/internal/format/netcdf"
	"github.com/krig/krig/internal/format/zarr"
)

// HeadSize is enough of a file for [Is] to find an HDF5 file behind a user block.
const HeadSize = 8192

const gzipMagic, bzip2Magic, zipMagic = "\x1f\x8b", "BZh", "PK\x03\x04"

var errFormat = errors.New("not a NetCDF or GeoTIFF file, nor a Zarr store")

// Is reports whether a file that starts with head is a grid, which may be gzipped.
func Is(head []byte) bool {
	if bytes.HasPrefix(head, []byte(gzipMagic)) {
		head = unpackedHead(bytes.NewReader(head), head)
	}
	return isPlain(head)
}

func isPlain(head []byte) bool { return geotiff.Is(head) || netcdf.Is(head) }

// IsPath is like [Is] for a file or folder on a disk, and also knows a Zarr store and bzip2.
func IsPath(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil || info.IsDir() {
		return zarr.Is(os.DirFS(path))
	}
	head := make([]byte, HeadSize)
	n, _ := file.ReadAt(head, 0) // a short file is no grid
	return isPlain(head[:n]) || isPlain(unpackedHead(file, head)) || zippedStore(file, info.Size(), head) != nil
}

// OpenPath opens a file together with those that GDAL keeps beside it, or the folder of a Zarr store.
func OpenPath(path string) (*File, error) {
	file, err := os.Open(path)
	if cause := new(fs.PathError); errors.As(err, &cause) {
		return nil, fmt.Errorf("%s: %w", path, cause.Err)
	}
	f := &File{name: path, closer: file}
	info, err := file.Stat()
	switch {
	case err != nil:
	case info.IsDir():
		f.format, err = openZarr(os.DirFS(path))
	default:
		f.format, err = openFormat(file, info.Size(), path)
	}
	if err != nil {
		return nil, errors.Join(f.blame(err), file.Close())
	}
	return f, nil
}

// Open reads a file's description. The name is for errors, and may hold a date.
func Open(r io.ReaderAt, size int64, name string) (*File, error) {
	f := &File{name: name}
	var err error
	f.format, err = openFormat(r, size, "")
	if err != nil {
		return nil, f.blame(err)
	}
	return f, nil
}

// Read is like [Open] for a stream, all of which it holds in memory.
func Read(r io.Reader, name string) (*File, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxHeld()))
	if err == nil && int64(len(data)) == maxHeld() {
		err = tooLargeToHold("save it as a file")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return Open(bytes.NewReader(data), int64(len(data)), name)
}

// maxHeld limits a file that has to be held in memory. A stream's buffer grows by copying, and
// so briefly takes over twice its size.
func maxHeld() int64 { return int64(available() / 4) }

func tooLargeToHold(remedy string) error {
	return fmt.Errorf("it holds more than %.3g GB, a quarter of this machine's memory; %s first", float64(maxHeld())/1e9, remedy)
}

// openFormat looks for sidecars unless the path is "".
func openFormat(r io.ReaderAt, size int64, path string) (format, error) {
	head := make([]byte, HeadSize)
	n, err := r.ReadAt(head, 0)
	head = head[:n]
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case n == 0:
		return nil, errors.New("the file is empty")
	case geotiff.Is(head):
		return openTIFF(r, size, path)
	case netcdf.Is(head):
		return openCF(r, size)
	case isPlain(unpackedHead(io.NewSectionReader(r, 0, size), head)):
		data, err := unpackAll(r, size, head)
		if err != nil {
			return nil, err
		}
		return openFormat(bytes.NewReader(data), int64(len(data)), "")
	}
	store := zippedStore(r, size, head)
	if store == nil {
		return nil, errFormat
	}
	return openZarr(store)
}

// unpacker reads what is inside a compressed file, given its first bytes.
func unpacker(r io.Reader, head []byte) (io.Reader, error) {
	if bytes.HasPrefix(head, []byte(bzip2Magic)) {
		return bzip2.NewReader(r), nil
	}
	return gzip.NewReader(r)
}

// unpackedHead is empty if the file is not compressed.
func unpackedHead(r io.Reader, head []byte) []byte {
	inner, err := unpacker(r, head)
	if err != nil {
		return nil
	}
	start, _ := io.ReadAll(io.LimitReader(inner, HeadSize)) // reading the whole meets any error again
	return start
}

// unpackAll measures the content first, so that refusing it takes no memory.
func unpackAll(r io.ReaderAt, size int64, head []byte) ([]byte, error) {
	copyTo := func(w io.Writer) (int64, error) {
		inner, err := unpacker(io.NewSectionReader(r, 0, size), head)
		if err != nil {
			return 0, err
		}
		return io.Copy(w, io.LimitReader(inner, maxHeld()))
	}
	n, err := copyTo(io.Discard)
	if err != nil {
		return nil, fmt.Errorf("it is damaged or cut short (%w); fetch it again", err)
	}
	if n == maxHeld() {
		return nil, tooLargeToHold("unpack it")
	}
	data := bytes.NewBuffer(make([]byte, 0, n+bytes.MinRead))
	_, err = copyTo(data)
	return data.Bytes(), err
}

// zippedStore returns the Zarr store in an archive, or in its only folder, or else nil.
func zippedStore(r io.ReaderAt, size int64, head []byte) fs.FS {
	if !bytes.HasPrefix(head, []byte(zipMagic)) {
		return nil
	}
	archive, err := zip.NewReader(r, size)
	if err != nil || len(archive.File) == 0 {
		return nil
	}
	folder, _, _ := strings.Cut(archive.File[0].Name, "/")
	for _, root := range []string{".", folder} {
		store, err := fs.Sub(archive, root)
		if err == nil && zarr.Is(store) {
			return store
		}
	}
	return nil
}

func openZarr(store fs.FS) (format, error) {
	file, err := zarr.Open(store, available())
	if err != nil {
		return nil, err
	}
	return understand(file), nil
}

// Sidecars lists the files beside a GeoTIFF that change what GDAL sees in it.
func Sidecars(path string) (found []string) {
	stem := strings.TrimSuffix(path, filepath.Ext(path))
	for _, names := range [][]string{{path + ".aux.xml"}, {path + ".msk", path + ".MSK"}, {stem + ".tfw", stem + ".TFW", path + "w", stem + ".wld"}} {
		for _, name := range names {
			info, err := os.Stat(name)
			if err == nil && info.Mode().IsRegular() {
				found = append(found, name)
				break
			}
		}
	}
	return found
}

func useSidecar(file *geotiff.File, path string) error {
	extension := strings.ToLower(filepath.Ext(path))
	limit := int64(geotiff.MaxSidecarText)
	if extension == ".msk" {
		limit = maxHeld()
	}
	info, err := os.Stat(path)
	if err == nil && info.Size() > limit {
		return fmt.Errorf("it has more than %d bytes", limit)
	}
	data, err := os.ReadFile(path)
	switch {
	case err != nil:
		return err
	case extension == ".xml":
		return file.UseAuxiliary(data)
	case extension == ".msk":
		return file.UseMask(bytes.NewReader(data), int64(len(data)))
	}
	return file.UseWorldFile(data)
}

// PlainName returns the name under which a file is written again: without its folder, and as
// NetCDF if it was a Zarr store.
func PlainName(path string) string {
	name := filepath.Base(path)
	for _, wrapping := range []string{".gz", ".bz2", ".zip"} {
		name = strings.TrimSuffix(name, wrapping)
	}
	info, err := os.Stat(path)
	if err == nil && info.IsDir() || strings.HasSuffix(path, ".zip") {
		return strings.TrimSuffix(name, ".zarr") + netCDFExtension
	}
	return name
}
