package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func pages(t *testing.T, test func(t *testing.T, path, text string)) {
	t.Helper()
	paths, err := filepath.Glob("../../docs/*.md")
	if err != nil || len(paths) == 0 {
		t.Fatal("no manual", err)
	}
	for _, path := range append(paths, "../../README.md") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			test(t, path, string(text))
		})
	}
}

// TestTheManualsCommandsRun runs each page's in turn, in a folder that has only the examples.
func TestTheManualsCommandsRun(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil || testing.Short() {
		t.Skip("these need a shell, and take a minute")
	}
	pages(t, func(t *testing.T, path, text string) {
		t.Parallel()
		lines := commandLines(text)
		switch filepath.Base(path) {
		case "README.md":
			t.Skip("its commands follow the tutorial's, which has the slow ones too")
		case "tutorial.md":
			readme, err := os.ReadFile("../../README.md")
			if err != nil {
				t.Fatal(err)
			}
			for _, line := range commandLines(string(readme)) {
				if !slices.Contains(lines, line) {
					lines = append(lines, line)
				}
			}
		}
		folder := t.TempDir()
		if err := os.CopyFS(filepath.Join(folder, "examples"), os.DirFS("../../examples")); err != nil {
			t.Fatal(err)
		}
		for _, line := range lines {
			command := exec.CommandContext(t.Context(), "sh", "-c", line)
			if command.Dir = folder; line == "go build -o instrument ./examples/instrument" {
				command = exec.CommandContext(t.Context(), "go", "build", "-o", folder, "../../examples/instrument")
			} else if !strings.HasPrefix(line, "krig ") {
				continue
			}
			if out, err := command.CombinedOutput(); err != nil {
				t.Fatalf("%s\n%v\n%s", line, err, out)
			}
		}
	})
}

// commandLines returns the lines of a page's shell blocks, without their comments.
func commandLines(page string) (lines []string) {
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(page, -1) {
		for line := range strings.Lines(strings.ReplaceAll(block[1], "go run ./cmd/krig", "krig")) {
			line, _, _ = strings.Cut(line, " # ")
			lines = append(lines, strings.TrimSpace(line))
		}
	}
	return lines
}

func TestTheManualsLinksLead(t *testing.T) {
	links := regexp.MustCompile(`\]\(([^):#]+)(?:#([^)]+))?\)`)
	pages(t, func(t *testing.T, path, text string) {
		for _, link := range links.FindAllStringSubmatch(text, -1) {
			target, err := os.ReadFile(filepath.Join(filepath.Dir(path), link[1]))
			heading := "# " + strings.ReplaceAll(link[2], "-", " ")
			if err != nil || link[2] != "" && !strings.Contains(strings.ToLower(string(target)), heading+"\n") {
				t.Errorf("%s leads nowhere", link[0])
			}
		}
	})
}

func TestEveryCommandHasExamplesAndAPlaceInTheManual(t *testing.T) {
	help, err := exec.CommandContext(t.Context(), "krig", "--help").Output()
	manual, failure := os.ReadFile("../../docs/commands.md")
	_, list, _ := strings.Cut(string(help), "Commands:")
	names := regexp.MustCompile(`(?m)^  ([a-z]+) `).FindAllStringSubmatch(list, -1)
	if err != nil || failure != nil || len(names) < 13 {
		t.Fatal(err, failure, string(help))
	}
	for _, name := range names {
		own, err := exec.CommandContext(t.Context(), "krig", name[1], "--help").Output()
		if _, shown, _ := strings.Cut(string(own), "Examples:"); err != nil || !strings.Contains(shown, "krig "+name[1]) {
			t.Errorf("%s has no example: %v", name[1], err)
		}
		if !strings.Contains(string(manual), "`"+name[1]+"`") {
			t.Errorf("the manual lacks %s", name[1])
		}
	}
}
