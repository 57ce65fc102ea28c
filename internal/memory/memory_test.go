package memory

import (
	"testing"
	"testing/fstest"
)

func TestTheLeastLimitCounts(t *testing.T) {
	for name, c := range map[string]struct {
		files map[string]string
		want  float64
	}{
		"machine":   {map[string]string{"sys/fs/cgroup/memory.max": "max\n", "proc/self/limits": "Max address space  unlimited  unlimited  bytes\n"}, 8192e6},
		"container": {map[string]string{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "5000\n"}, 5000},
		"a job's group, above the process's": {map[string]string{
			"proc/self/cgroup": "0::/slurm/job/step\n", "sys/fs/cgroup/slurm/job/step/memory.max": "max\n", "sys/fs/cgroup/slurm/job/memory.max": "6000\n",
		}, 6000},
		"version 1": {map[string]string{
			"proc/self/cgroup": "5:cpu:/other\n4:memory:/job\n0::/\n", "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "7000\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n",
		}, 7000},
		"ulimit -d": {map[string]string{"proc/self/limits": "Max data size   4000   unlimited  bytes\n"}, 4000},
		"ulimit -v": {map[string]string{
			"proc/self/limits": "Max address space   10240   20480  bytes\n", "proc/self/status": "VmSize:\t 4 kB\nVmData:\t 1 kB\n",
		}, 7168},
	} {
		files := fstest.MapFS{"proc/meminfo": {Data: []byte("MemTotal:   8000000 kB\n")}}
		for path, text := range c.files {
			files[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := (system{files}).available(); got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
	if got := (system{fstest.MapFS{}}).available(); got != assumed {
		t.Errorf("a machine that does not tell has %v", got)
	}
}
