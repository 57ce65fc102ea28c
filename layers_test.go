package krig_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// layers go from the top down. A name stands for a package and those under it.
var layers = []struct {
	name     string
	packages []string
	below    []string // the only layers that it may import, if not all that are lower
}{
	{"test aids", []string{"kernel/kerneltest", "internal/solver/solvertest", "internal/cluster/clustertest", "internal/simd/simdtest", "internal/realdata"}, nil},
	{"front ends", []string{"cmd", "examples", "internal/release"}, []string{"jobs", "model", "parts", "files", "numerics", "tools"}},
	{"jobs", []string{"fill", "score", "steer", "variogram", "internal/heldout", "internal/report", "internal/figure", "internal/predicted", "internal/acquire", "internal/instrument"}, []string{"model", "parts", "files", "numerics", "tools"}},
	{"model", []string{".", "formula", "internal/modelfile"}, []string{"inference", "parts", "numerics", "tools"}},
	{"inference", []string{"internal/structure", "internal/fit", "internal/method", "internal/latent", "internal/solver", "internal/sampler", "internal/optimize"}, []string{"parts", "numerics", "tools"}},
	{"parts", []string{"kernel", "mean", "param", "internal/cov", "internal/likelihood", "internal/hyper", "internal/space", "internal/survey", "internal/syntax"}, []string{"numerics", "tools"}},
	{"files", []string{"internal/format", "internal/runlog", "internal/safefile"}, []string{"tools"}},
	{"numerics", []string{"internal/graph", "internal/linalg", "internal/simd", "internal/neighbors", "internal/basis", "internal/special", "internal/dist", "internal/selector"}, nil},
	{"tools", []string{"internal/parallel", "internal/cluster", "internal/effort", "internal/memory", "internal/heading", "internal/tiling", "internal/words"}, nil},
}

func layerOf(t *testing.T, folder string) int {
	t.Helper()
	for i, layer := range layers {
		if slices.ContainsFunc(layer.packages, func(name string) bool { return strings.HasPrefix(folder+"/", name+"/") }) {
			return i
		}
	}
	t.Fatalf("the package %s is in no layer", folder)
	return -1
}

func TestImportsPointDown(t *testing.T) {
	checked := 0
	err := filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err == nil && entry.IsDir() && path != "." && (entry.Name()[0] == '.' || entry.Name() == "testdata"):
			return fs.SkipDir
		case err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go"):
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			name, _ := strconv.Unquote(spec.Path.Value)
			if name, ours := strings.CutPrefix(name, "github.com/krig/krig"); ours {
				from, to := layerOf(t, filepath.ToSlash(filepath.Dir(path))), layerOf(t, filepath.ToSlash(filepath.Join(".", name)))
				if below := layers[from].below; to < from || to > from && below != nil && !slices.Contains(below, layers[to].name) {
					t.Errorf("%s, among the %s, imports %s from the %s", path, layers[from].name, spec.Path.Value, layers[to].name)
				}
				checked++
			}
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatalf("checked %d imports: %v", checked, err)
	}
}
