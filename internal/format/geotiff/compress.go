package geotiff

import (
	"bufio"
	"fmt"
	"io"

	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/image/tiff/lzw"
)

// A codec is a way of compressing blocks.
type codec struct {
	// ratio bounds how far stored bytes can expand, which exposes a block that claims too much.
	ratio float64
	// expand fills dst from the stored bytes.
	expand func(dst []byte, src *bufio.Reader) error
}

const deflate, packBits = 8, 32773

// codecs are indexed by the value of the Compression tag.
var codecs = map[uint64]codec{
	1:        {1, fill},
	5:        {4096, expandLZW},
	deflate:  {1040, expandDeflate},
	32946:    {1040, expandDeflate},
	packBits: {64, expandPackBits},
	50000:    {1 << 15, expandZstd},
}

var otherCodecs = map[uint64]string{
	2: "CCITT", 3: "CCITT", 4: "CCITT", 6: "JPEG", 7: "JPEG", 34712: "JPEG 2000", 34887: "LERC",
	34925: "LZMA", 50001: "WebP", 50002: "JPEG XL", 52546: "JPEG XL",
}

func findCodec(id uint64) (codec, error) {
	if c, ok := codecs[id]; ok {
		return c, nil
	}
	name, ok := otherCodecs[id]
	if !ok {
		name = fmt.Sprint("type ", id)
	}
	return codec{}, unsupported(name+" compression", "-co COMPRESS=DEFLATE")
}

func unsupported(feature, options string) error {
	return fmt.Errorf("%s is not supported; convert the file with `gdal_translate %s in.tif out.tif`", feature, options)
}

func fill(dst []byte, src *bufio.Reader) error {
	_, err := io.ReadFull(src, dst)
	return err
}

func expandLZW(dst []byte, src *bufio.Reader) error {
	r := lzw.NewReader(src, lzw.MSB, 8)
	defer r.Close()
	_, err := io.ReadFull(r, dst)
	return err
}

func expandDeflate(dst []byte, src *bufio.Reader) error {
	r, err := zlib.NewReader(src)
	if err != nil {
		return err
	}
	defer r.Close()
	return fillChecked(dst, r)
}

func expandZstd(dst []byte, src *bufio.Reader) error {
	r, err := zstd.NewReader(src, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true), zstd.WithDecoderMaxWindow(1<<27))
	if err != nil {
		return err
	}
	defer r.Close()
	return fillChecked(dst, r)
}

// fillChecked fills dst and reads a little further, as a checksum is only tested at the stream's end.
func fillChecked(dst []byte, r io.Reader) error {
	if _, err := io.ReadFull(r, dst); err != nil {
		return err
	}
	_, err := io.Copy(io.Discard, io.LimitReader(r, 1))
	return err
}

// expandPackBits reads runs: a signed byte n, then n+1 bytes to copy or one to repeat 1−n times.
func expandPackBits(dst []byte, src *bufio.Reader) error {
	for len(dst) > 0 {
		header, err := src.ReadByte()
		if err != nil {
			return err
		}
		var run []byte
		switch n := int(int8(header)); {
		case n >= 0:
			run = dst[:min(n+1, len(dst))]
			err = fill(run, src)
		case n > -128:
			var b byte
			b, err = src.ReadByte()
			run = dst[:min(1-n, len(dst))]
			for i := range run {
				run[i] = b
			}
		}
		if err != nil {
			return err
		}
		dst = dst[len(run):]
	}
	return nil
}
