package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// eachRun emits a loop over the argument "runs". The body gets the offset of the
// run's left group, and a function that emits the loop over its right groups
// while stepping through the per-pair slice.
func eachRun(perPair string, body func(left reg.Register, across func(func(pair Mem, right reg.Register)))) {
	const runBytes = 12
	run, end, pair := pointer("runs"), Load(Param("runs").Len(), GP64()), pointer(perPair)
	IMUL3Q(U8(runBytes), end, end)
	ADDQ(run, end)
	loop(run, end, U8(runBytes), func() {
		var field [3]reg.Register // left, from, to
		for i := range field {
			field[i] = GP64()
			MOVLQSX(at(run).Offset(4*i), field[i])
			SHLQ(U8(6), field[i])
		}
		body(field[0], func(inner func(Mem, reg.Register)) {
			loop(field[1], field[2], U8(group), func() {
				inner(at(pair), field[1])
				ADDQ(U8(group), pair)
			})
		})
	})
}

func (t tier) pairs() {
	w := t.groups(1)

	// forward emits dst = value(a at the left, c at the right).
	forward := func(name string, value func(a, c bundle, dst Mem) bundle) {
		t.routine(name, "func(dst, a, c []float64, runs [][3]int32)", func() {
			a, c := pointer("a"), pointer("c")
			eachRun("dst", func(left reg.Register, across func(func(Mem, reg.Register))) {
				x := w.load(indexed(a, left))
				across(func(dst Mem, right reg.Register) {
					w.store(value(x, w.memory(indexed(c, right)), dst), dst)
				})
			})
		})
	}
	// backward emits the adjoint: step adds a pair's share to the left group's
	// sum, and returns the right group's share. Those count so many times each.
	backward := func(name string, leftTimes, rightTimes float64, step func(sum, weight, a, c bundle) bundle) {
		t.routine(name, "func(da, dc, weight, a, c []float64, runs [][3]int32)", func() {
			da, dc, a, c := pointer("da"), pointer("dc"), pointer("a"), pointer("c")
			toLeft, toRight := t.one().apply(VMOVUPD, constant(leftTimes)), t.one().apply(VMOVUPD, constant(rightTimes))
			eachRun("weight", func(left reg.Register, across func(func(Mem, reg.Register))) {
				x, sum := w.load(indexed(a, left)), w.zero()
				across(func(weight Mem, right reg.Register) {
					w.accumulate(step(sum, w.load(weight), x, w.memory(indexed(c, right))), toRight, indexed(dc, right))
				})
				w.accumulate(sum, toLeft, indexed(da, left))
			})
		})
	}

	forward("pairSum", func(a, c bundle, _ Mem) bundle { return w.apply(VADDPD, c, a) })
	backward("pairSumBack", 1, 1, func(sum, weight, _, _ bundle) bundle {
		each(VADDPD, weight, sum, sum)
		return weight
	})
	forward("pairProduct", func(a, c bundle, _ Mem) bundle { return w.apply(VMULPD, c, a) })
	backward("pairProductBack", 1, 1, func(sum, weight, a, c bundle) bundle {
		each(VFMADD231PD, c, weight, sum)
		return w.apply(VMULPD, a, weight)
	})
	forward("pairSquare", func(a, c bundle, _ Mem) bundle {
		d := w.apply(VSUBPD, c, a)
		return w.apply(VMULPD, d, d)
	})
	forward("addPairSquare", func(a, c bundle, dst Mem) bundle {
		d := w.apply(VSUBPD, c, a)
		each(VFMADD213PD, w.memory(dst), d, d)
		return d
	})
	backward("pairSquareBack", 2, -2, func(sum, weight, a, c bundle) bundle {
		share := w.apply(VMULPD, w.apply(VSUBPD, c, a), weight)
		each(VADDPD, share, sum, sum)
		return share
	})
}
