package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

const (
	side   = 24       // of a tile
	column = side * 8 // bytes
)

// tileProduct holds three registers by as many columns as a register has lanes:
// 24×8 sums under AVX-512 and 12×4 under AVX2.
func (t tier) tileProduct() {
	w, columns := width{t, 3}, t.bytes/8
	t.routine("tileProduct", "func(dst, a, c []float64, scale float64)", func() {
		defer flushToZero()()
		dst, depth, j := pointer("dst"), size("a"), counter()
		loop(j, U32(column), U8(t.bytes), func() {
			i := counter()
			loop(i, U32(column), U32(3*t.bytes), func() {
				a, c := address(indexed(pointer("a"), i)), address(indexed(pointer("c"), j))
				out := address(indexed(dst, i))
				sums := make([]bundle, columns)
				for s := range sums {
					sums[s] = w.zero()
					for line := 0; line < 3*t.bytes; line += group {
						PREFETCHT0(at(out).Offset(s*column + line))
					}
				}
				loop(a, address(indexed(a, depth)), U32(column), func() {
					x := w.load(at(a))
					PREFETCHT0(at(c).Offset(16 * column))
					for s, sum := range sums {
						each(VFMADD231PD, t.broadcast(at(c).Offset(8*s)), x, sum)
					}
					ADDQ(U32(column), c)
				})
				scale := t.broadcast(argument("scale"))
				for s, sum := range sums {
					each(VFMADD213PD, w.memory(at(out).Offset(s*column)), scale, sum)
					w.store(sum, at(out).Offset(s*column))
				}
			})
			ADDQ(U32(columns*column), dst)
		})
	})
}

// flushToZero makes the processor treat subnormal numbers as zero until the
// returned code runs. Factors of quickly decaying matrices are full of them, and
// each can cost a hundred cycles.
func flushToZero() (restore func()) {
	saved, mode, bits := AllocLocal(8), AllocLocal(8), GP32()
	VSTMXCSR(saved)
	MOVL(saved, bits)
	ORL(U32(0x8040), bits)
	MOVL(bits, mode)
	VLDMXCSR(mode)
	return func() { VLDMXCSR(saved) }
}

func (t tier) tileSolve() {
	w := t.groups(side / 8)
	t.routine("tileSolve", "func(x, l []float64)", func() {
		x, row, j := pointer("x"), pointer("l"), counter()
		loop(j, U32(side*column), U32(column), func() {
			sum, k := w.load(indexed(x, j)), counter()
			loop(k, j, U32(column), func() {
				each(VFNMADD231PD, w.memory(indexed(x, k)), t.broadcast(indexed(row, k)), sum)
			})
			inverse := t.one().apply(VDIVPD, t.broadcast(indexed(row, j)), t.one().apply(VMOVUPD, constant(1)))
			w.store(w.apply(VMULPD, inverse, sum), indexed(x, j))
			ADDQ(U8(8), row)
		})
	})
}
