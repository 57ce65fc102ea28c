package main

// #include <stdint.h>
import "C"

import (
	"time"
	"unsafe"
)

// krig_start copies a message of count parts, starts its call, and returns the call's id.
//
//export krig_start
func krig_start(parts *unsafe.Pointer, sizes *C.int64_t, count C.int64_t) C.int64_t { //nolint:revive // a C name
	var request message
	for i, size := range unsafe.Slice(sizes, count) {
		request = append(request, aligned(unsafe.Slice((*byte)(unsafe.Slice(parts, count)[i]), size)))
	}
	return C.int64_t(start(operations, request))
}

// krig_wait waits for a call's next message, and returns the number of its parts: 0 if the
// time runs out, and −1 if there is no such call.
//
//export krig_wait
func krig_wait(id, milliseconds C.int64_t) C.int64_t { //nolint:revive // a C name
	c := find(int64(id))
	if c == nil {
		return -1
	}
	return C.int64_t(c.wait(time.Duration(milliseconds) * time.Millisecond))
}

// krig_size returns the bytes in a part of the message that was waited for.
//
//export krig_size
func krig_size(id, part C.int64_t) C.int64_t { //nolint:revive // a C name
	return C.int64_t(len(find(int64(id)).part(int(part))))
}

// krig_take moves such a part into room for so many bytes.
//
//export krig_take
func krig_take(id, part C.int64_t, room unsafe.Pointer, size C.int64_t) { //nolint:revive // a C name
	if c := find(int64(id)); c.part(int(part)) != nil {
		copy(unsafe.Slice((*byte)(room), size), c.current[part])
		c.current[part] = nil
	}
}

// krig_answer gives a call the output of a task that it asked for. Any thread may do so.
//
//export krig_answer
func krig_answer(id, task C.int64_t, output unsafe.Pointer, size C.int64_t) { //nolint:revive // a C name
	if c := find(int64(id)); c != nil {
		c.answer(int(task), aligned(unsafe.Slice((*byte)(output), size)))
	}
}

// krig_free cancels a call if it is running, and lets go of what it made.
//
//export krig_free
func krig_free(id C.int64_t) { free(int64(id)) } //nolint:revive // a C name
