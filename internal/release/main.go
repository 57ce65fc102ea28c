// Release builds an archive of krig for each platform, and their checksums, in the folder
// dist. Run it from the top of the repository:
//
//	go run ./internal/release
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"debug/buildinfo"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

func main() {
	log.SetFlags(0)
	if err := run(); err != nil {
		log.Fatal("release: ", err)
	}
}

func run() error {
	var sums bytes.Buffer
	if err := os.MkdirAll("dist", 0o755); err != nil {
		return err
	}
	for _, system := range []string{"linux", "darwin", "windows"} {
		for _, processor := range []string{"amd64", "arm64"} {
			name, archive, err := build(system, processor)
			if err != nil {
				return fmt.Errorf("%s/%s: %w", system, processor, err)
			}
			if err := os.WriteFile(filepath.Join("dist", name), archive, 0o644); err != nil {
				return err
			}
			fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive), name)
			log.Print("dist/", name)
		}
	}
	return os.WriteFile("dist/SHA256SUMS", sums.Bytes(), 0o644)
}

// A platform runs the go command for one system and processor.
type platform []string

func (p platform) run(args ...string) (string, error) {
	command := exec.Command("go", args...)
	command.Env, command.Stderr = append(os.Environ(), p...), os.Stderr
	out, err := command.Output()
	return string(out), err
}

func build(system, processor string) (name string, archive []byte, err error) {
	stage, err := os.MkdirTemp("", "krig-release")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(stage)
	p, folder := platform{"GOOS=" + system, "GOARCH=" + processor, "CGO_ENABLED=0"}, filepath.Join(stage, "krig")
	binary, pack, extension := filepath.Join(folder, "krig"), tarball, ".tar.gz"
	if system == "windows" {
		binary, pack, extension = binary+".exe", zipped, ".zip"
	}
	if _, err := p.run("build", "-trimpath", "-ldflags=-s -w", "-o", binary, "./cmd/krig"); err != nil {
		return "", nil, err
	}
	info, err := buildinfo.ReadFile(binary)
	if err != nil {
		return "", nil, err
	}
	var packed bytes.Buffer
	if err = errors.Join(addManual(folder), p.addLicences(folder)); err == nil {
		err = pack(&packed, os.DirFS(stage))
	}
	return fmt.Sprintf("krig_%s_%s_%s%s", strings.Trim(info.Main.Version, "()"), system, processor, extension), packed.Bytes(), err
}

func addManual(folder string) error {
	return errors.Join(copyFile(folder, "README.md"), copyFile(folder, "LICENSE"),
		os.CopyFS(filepath.Join(folder, "docs"), os.DirFS("docs")), os.CopyFS(filepath.Join(folder, "examples"), os.DirFS("examples")))
}

// addLicences copies those of Go and of each module in the binary.
func (p platform) addLicences(folder string) error {
	modules, err := p.run("list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}", "./cmd/krig")
	root, failure := p.run("env", "GOROOT")
	err = errors.Join(err, failure)
	for _, line := range slices.Compact(slices.Sorted(strings.Lines(modules + "go " + root))) {
		module, source, _ := strings.Cut(strings.TrimSpace(line), " ")
		entries, failure := os.ReadDir(source)
		err = errors.Join(err, failure)
		for _, entry := range entries {
			word, _, _ := strings.Cut(strings.ToUpper(entry.Name()), ".")
			if word, _, _ = strings.Cut(word, "-"); !entry.IsDir() && slices.Contains([]string{"LICENSE", "LICENCE", "COPYING", "NOTICE"}, word) {
				err = errors.Join(err, copyFile(filepath.Join(folder, "licences", module), filepath.Join(source, entry.Name())))
			}
		}
	}
	return err
}

func copyFile(folder, path string) error {
	data, err := os.ReadFile(path)
	if err = errors.Join(err, os.MkdirAll(folder, 0o755)); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(folder, filepath.Base(path)), data, 0o644)
}

func tarball(w io.Writer, files fs.FS) error {
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	return errors.Join(archive.AddFS(files), archive.Close(), compressed.Close())
}

func zipped(w io.Writer, files fs.FS) error {
	archive := zip.NewWriter(w)
	return errors.Join(archive.AddFS(files), archive.Close())
}
