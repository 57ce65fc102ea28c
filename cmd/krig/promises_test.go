package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/krig/krig/internal/format/raster"
)

var recordTo = flag.String("record-promises", "", "write the lists to this folder, in place of checking them")

// TestReleasedNamesStay holds the Go API and the command to the lists in testdata/promises.
// More may be added, but no line of a list may go or change.
func TestReleasedNamesStay(t *testing.T) {
	for name, list := range map[string]func(*testing.T) []string{"go": goNames, "flags": flagNames, "outputs": outputNames} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			today := slices.Compact(slices.Sorted(slices.Values(list(t))))
			if *recordTo != "" {
				succeed(t, os.WriteFile(filepath.Join(*recordTo, name+".txt"), []byte(strings.Join(today, "\n")+"\n"), 0o600))
				return
			}
			promised, err := os.ReadFile("../../testdata/promises/" + name + ".txt")
			succeed(t, err)
			for line := range strings.SplitSeq(strings.TrimSpace(string(promised)), "\n") {
				if !slices.Contains(today, line) {
					t.Errorf("released, but gone or changed: %s", line)
				}
			}
		})
	}
}

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// printed runs a command in a folder, and returns its standard output.
func printed(t *testing.T, folder string, args ...string) string {
	t.Helper()
	var complaints strings.Builder
	command := exec.CommandContext(t.Context(), args[0], args[1:]...)
	command.Dir, command.Stderr = folder, &complaints
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", strings.Join(args, " "), err, &complaints)
	}
	return string(out)
}

// goNames lists what the public packages export, as the compiler sees it.
func goNames(t *testing.T) (lines []string) {
	compiled := map[string]string{}
	public := []string{".", "./fill", "./formula", "./kernel", "./kernel/kerneltest", "./mean", "./param", "./score", "./steer"}
	listing := printed(t, "../..", append([]string{"go", "list", "-export", "-f", "{{.ImportPath}} {{.Export}}"}, public...)...)
	for line := range strings.Lines(listing) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		compiled[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	for path := range compiled {
		p, err := packages.Import(path)
		succeed(t, err)
		for _, name := range p.Scope().Names() {
			if token.IsExported(name) {
				lines = append(lines, declared(p.Name()+"."+name, p.Scope().Lookup(name))...)
			}
		}
	}
	return lines
}

func declared(name string, object types.Object) []string {
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("%s const %s = %s", name, spellType(object.Type()), object.Val())}
	case *types.TypeName:
		lines := slices.Concat(methodNames(name, object.Type()), methodNames("*"+name, types.NewPointer(object.Type())))
		if _, ok := object.Type().Underlying().(*types.Struct); ok {
			return slices.Concat(lines, fieldNames(name, object.Type()), []string{name + " type struct"})
		}
		return append(lines, name+" type "+spellType(object.Type().Underlying()))
	}
	return []string{name + " " + spellType(object.Type())}
}

func methodNames(name string, receiver types.Type) (lines []string) {
	for method := range types.NewMethodSet(receiver).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, name+"."+method.Obj().Name()+" "+spellType(method.Type()))
		}
	}
	return lines
}

// fieldNames includes those of embedded structs, and each one's key in JSON.
func fieldNames(name string, t types.Type) (lines []string) {
	fields, ok := t.Underlying().(*types.Struct)
	for i := 0; ok && i < fields.NumFields(); i++ {
		field := fields.Field(i)
		if field.Embedded() {
			lines = append(lines, fieldNames(name, field.Type())...)
		}
		if !field.Exported() {
			continue
		}
		lines = append(lines, name+"."+field.Name()+" field "+spellType(field.Type()))
		if key := reflect.StructTag(fields.Tag(i)).Get("json"); key != "" {
			lines = append(lines, name+"."+field.Name()+" json "+key)
		}
	}
	return lines
}

// spellType leaves out the names of a function's parameters, on which no caller depends.
func spellType(t types.Type) string {
	if f, ok := t.(*types.Signature); ok {
		unnamed := func(tuple *types.Tuple) *types.Tuple {
			var vars []*types.Var
			for v := range tuple.Variables() {
				vars = append(vars, types.NewParam(token.NoPos, nil, "", v.Type()))
			}
			return types.NewTuple(vars...)
		}
		t = types.NewSignatureType(nil, nil, nil, unnamed(f.Params()), unnamed(f.Results()), f.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}

// flagNames lists each command's flags, with "=" after those that take a value.
func flagNames(t *testing.T) (lines []string) {
	_, commands, _ := strings.Cut(printed(t, ".", "krig", "--help"), "Commands:")
	flags := regexp.MustCompile(`(?m)^ {2,6}(?:(-\w), )?--(?:\[no-\])?([a-z-]+=?)`)
	for _, command := range regexp.MustCompile(`(?m)^  ([a-z]+) `).FindAllStringSubmatch(commands, -1) {
		for _, found := range flags.FindAllStringSubmatch(printed(t, ".", "krig", command[1], "--help"), -1) {
			lines = append(lines, command[1]+" --"+found[2])
			if found[1] != "" {
				lines = append(lines, command[1]+" --"+found[2]+" is "+found[1])
			}
		}
	}
	return lines
}

// promisedRuns are run in turn. Each has a name in the list, and shows what it prints or writes.
var promisedRuns = []struct{ name, arguments, file string }{
	{"fit", "fit in.csv --x a,b --y y --kernel rbf(a)+matern32(b) -o m.krig --json", ""},
	{"fit mixture", "fit in.csv --x a --y y --kernel rbf --kernel matern12 -o mix.krig --json", ""},
	{"fit targets", "fit in.csv --x a --y y,z --kernel rbf -o two.krig --json", ""},
	{"fit field", "fit in.csv --x a --y z --kernel rbf(a,sd=field()) --transform log -o field.krig --json", ""},
	{"show", "show m.krig --json", ""},
	{"update", "update m.krig in.csv -o more.krig --json", ""},
	{"score", "score m.krig in.csv --json", ""},
	{"score targets", "score two.krig in.csv --json", ""},
	{"cv", "cv m.krig --json", ""},
	{"predict", "predict m.krig in.csv --components --gradient", ""},
	{"predict json", "predict m.krig --grid a=1,b=1 --json", ""},
	{"predict mixture", "predict mix.krig --grid a=1 --components", ""},
	{"predict targets", "predict two.krig --grid a=1", ""},
	{"predict local", "predict field.krig --grid a=1 --local", ""},
	{"predict grid", "predict m.krig --grid a=0..1:2,b=0..1:2 -o grid.nc", "grid.nc"},
	{"sample", "sample m.krig --grid a=1,b=1 -n 2", ""},
	{"sample targets", "sample two.krig --grid a=1 -n 2", ""},
	{"suggest", "suggest m.krig --candidates in.csv --explain", ""},
	{"steer", "steer --within a=0..1 --budget 2 --log run.csv --kernel rbf --json -- sh instrument.sh", ""},
	{"steer log", "version", "run.csv"},
	{"image", "predict m.krig --grid a=0..3:9,b=0..2:8 -o image.nc", ""},
	{"fill", "fill image.nc --var mean --kernel matern32 --samples 1 -o filled.nc --json", ""},
	{"fill file", "fill image.nc --var mean --kernel matern32 --samples 1 -o filled.nc", "filled.nc"},
	{"version", "version --json", ""},
}

// outputNames lists JSON keys with their types, and columns and variables with their places.
func outputNames(t *testing.T) (lines []string) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("the instrument needs a shell")
	}
	folder, rows := t.TempDir(), "a,b,y,z\n"
	for i := range 24 {
		a, b := float64(i)/8, float64(i*7%11)/5
		rows += fmt.Sprintf("%g,%g,%g,%g\n", a, b, a*(3-a)+b*b+float64(i*5%7)/20, 1+a+float64(i*3%5)/10)
	}
	succeed(t, os.WriteFile(filepath.Join(folder, "in.csv"), []byte(rows), 0o600))
	succeed(t, os.WriteFile(filepath.Join(folder, "instrument.sh"), []byte(`n=0; while read -r _; do n=$((n+1)); echo "{\"y\":$n}"; done`), 0o600))
	for _, run := range promisedRuns {
		out := printed(t, folder, append([]string{"krig"}, strings.Fields(run.arguments)...)...)
		if run.file != "" {
			content, err := os.ReadFile(filepath.Join(folder, run.file))
			succeed(t, err)
			out = string(content)
		}
		lines = append(lines, namesIn(t, run.name, out)...)
	}
	return lines
}

func namesIn(t *testing.T, name, output string) (lines []string) {
	var columns []string
	switch {
	case output == "":
	case raster.Is([]byte(output)):
		file, err := raster.Open(strings.NewReader(output), int64(len(output)), name)
		succeed(t, err)
		columns = file.Names()
		if name == "fill file" { // the input's other variables follow the results
			columns = slices.DeleteFunc(columns, func(column string) bool { return !strings.HasPrefix(column, "mean") })
		}
	case strings.ContainsAny(output[:1], "{["):
		var value any
		succeed(t, json.NewDecoder(strings.NewReader(output)).Decode(&value))
		return keyNames(name+": key ", value)
	default:
		header := regexp.MustCompile(`(?m)^[^#\n].*`).FindString(output)
		columns = strings.Split(header, ",")
	}
	for i, column := range columns {
		lines = append(lines, fmt.Sprintf("%s: column %02d is %s", name, i+1, column))
	}
	return lines
}

func keyNames(path string, value any) (lines []string) {
	switch value := value.(type) {
	case map[string]any:
		for key, item := range value {
			if key != "optima" && key != "warnings" { // whose content depends on how a search went
				lines = append(lines, keyNames(path+"/"+key, item)...)
			}
		}
	case []any:
		for _, item := range value {
			lines = append(lines, keyNames(path+"[]", item)...)
		}
	case nil:
	default:
		lines = append(lines, fmt.Sprintf("%s %T", path, value))
	}
	return lines
}
