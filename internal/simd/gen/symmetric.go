package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// columns emits a loop over the columns of a matrix whose rows are as long as the slice named
// row: two groups at a time, and then one. The body gets the bytes before the first column, and
// the bytes in a row.
func (t tier) columns(row string, body func(w width, column, stride reg.Register)) {
	column, stride := counter(), size(row)
	loop(column, address(at(stride).Offset(-group)), U32(2*group), func() { body(t.groups(2), column, stride) })
	loop(column, stride, U32(group), func() { body(t.groups(1), column, stride) })
}

func (t tier) symmetric() {
	t.routine("symmetricProduct", "func(dst, a, x []float64)", func() {
		dst, a, end := pointer("dst"), pointer("a"), size("a")
		t.columns("dst", func(w width, column, stride reg.Register) {
			sum, x, i := w.zero(), pointer("x"), address(at(column))
			loop(i, end, stride, func() {
				each(VFMADD231PD, w.memory(indexed(a, i)), t.broadcast(at(x)), sum)
				ADDQ(U8(8), x)
			})
			w.store(sum, indexed(dst, column))
		})
	})
	t.routine("symmetricDots", "func(dst, a, c []float64)", func() {
		dst, a, c, end := pointer("dst"), pointer("a"), pointer("c"), size("a")
		t.columns("dst", func(w width, column, stride reg.Register) {
			sum, i := w.zero(), address(at(column))
			loop(i, end, stride, func() { each(VFMADD231PD, w.memory(indexed(a, i)), w.load(indexed(c, i)), sum) })
			w.store(sum, indexed(dst, column))
		})
	})
	t.routine("symmetricUpdate", "func(dst, a, scale, x, y []float64)", func() {
		dst, a, end := pointer("dst"), pointer("a"), size("a")
		scale, x, y := pointer("scale"), pointer("x"), pointer("y")
		w, column, stride := t.groups(1), counter(), size("scale")
		loop(column, stride, U32(group), func() {
			scales, xs, ys := w.load(indexed(scale, column)), w.load(indexed(x, column)), w.load(indexed(y, column))
			row, i := counter(), address(at(column))
			loop(i, end, stride, func() {
				sum := w.apply(VMULPD, t.broadcast(indexed(scale, row)), scales)
				each(VMULPD, w.memory(indexed(a, i)), sum, sum)
				each(VFMADD231PD, t.broadcast(indexed(x, row)), ys, sum)
				each(VFMADD231PD, t.broadcast(indexed(y, row)), xs, sum)
				w.store(sum, indexed(dst, i))
				ADDQ(U8(8), row)
			})
		})
	})
}
