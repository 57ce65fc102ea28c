// Package memory says how much a job may allocate.
package memory

import (
	"os"
	"regexp"
	"strconv"
)

// assumed is the memory of a machine that does not tell.
const assumed = 32e9

// Available returns the bytes of memory that the machine or its container has.
func Available() float64 {
	read := func(path, pattern string, unit, fallback float64) float64 {
		text, _ := os.ReadFile(path) // a missing file matches nothing
		if match := regexp.MustCompile(pattern).FindSubmatch(text); match != nil {
			if v, err := strconv.ParseFloat(string(match[1]), 64); err == nil {
				return v * unit
			}
		}
		return fallback
	}
	machine := read("/proc/meminfo", `MemTotal:\s*(\d+) kB`, 1024, assumed)
	return min(machine, read("/sys/fs/cgroup/memory.max", `^(\d+)`, 1, machine))
}
