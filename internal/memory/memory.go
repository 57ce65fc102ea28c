// Package memory says how much a job may allocate.
package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"regexp"
	"strconv"
	"sync"
)

// assumed is the memory of a machine that does not tell.
const assumed = 32e9

// Available returns the bytes of memory that the process may have: the least of the
// machine's, its container's and what ulimit allows.
func Available() float64 { return measured() }

var measured = sync.OnceValue(func() float64 { return system{os.DirFS("/")}.available() })

// A system is the files in which Linux describes itself.
type system struct{ fs.FS }

func (s system) available() float64 {
	machine := s.number("proc/meminfo", `MemTotal:\s*(\d+) kB`, assumed/1024) * 1024
	return min(machine, s.groupLimit(), s.processLimit())
}

// find returns what a pattern's group matches in a file, or "".
func (s system) find(file, pattern string) string {
	text, _ := fs.ReadFile(s, file) // a missing file matches nothing
	match := regexp.MustCompile(pattern).FindSubmatch(text)
	if match == nil {
		return ""
	}
	return string(match[1])
}

func (s system) number(file, pattern string, fallback float64) float64 {
	v, err := strconv.ParseFloat(s.find(file, pattern), 64)
	if err != nil {
		return fallback
	}
	return v
}

// groupLimit is the least limit of the process's control group and of those above it.
// Containers, systemd and Slurm all set these.
func (s system) groupLimit() float64 {
	limit := math.Inf(1)
	for _, version := range []struct{ membership, mount, file string }{
		{`(?m)^\d+:(?:\w+,)*memory(?:,\w+)*:(.*)$`, "sys/fs/cgroup/memory", "memory.limit_in_bytes"},
		{`(?m)^0::(.*)$`, "sys/fs/cgroup", "memory.max"},
	} {
		group := path.Clean("/" + s.find("proc/self/cgroup", version.membership))
		for {
			limit = min(limit, s.number(path.Join(version.mount, group, version.file), `^(\d+)`, limit))
			if group == "/" {
				break
			}
			group = path.Dir(group)
		}
	}
	return limit
}

// processLimit is what ulimit -v and -d leave. The first also counts the program's code and
// the addresses that Go's runtime reserves and never fills, which come to about a gigabyte.
func (s system) processLimit() float64 {
	data := s.number("proc/self/limits", `Max data size\s+(\d+)`, math.Inf(1))
	addresses := s.number("proc/self/limits", `Max address space\s+(\d+)`, math.Inf(1))
	mapped := s.number("proc/self/status", `VmSize:\s*(\d+) kB`, 0) * 1024
	writable := s.number("proc/self/status", `VmData:\s*(\d+) kB`, 0) * 1024
	return min(data, max(0, addresses-(mapped-writable)))
}
