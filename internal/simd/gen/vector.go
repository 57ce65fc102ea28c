package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func (t tier) arithmetic() {
	binary := func(name string, instruction func(...Op)) {
		t.routine(name, "func(dst, a, c []float64)", func() {
			t.stream([]string{"dst", "a", "c"}, func(w width, m []Mem) {
				w.store(w.apply(instruction, w.memory(m[2]), w.load(m[1])), m[0])
			})
		})
	}
	binary("add", VADDPD)
	binary("mul", VMULPD)
	binary("div", VDIVPD)

	t.routine("addMul", "func(dst, a, c []float64)", func() {
		t.stream([]string{"dst", "a", "c"}, func(w width, m []Mem) {
			x := w.load(m[0])
			each(VFMADD231PD, w.memory(m[2]), w.load(m[1]), x)
			w.store(x, m[0])
		})
	})
	t.routine("addScaled", "func(dst, a []float64, scale float64)", func() {
		scale := t.broadcast(argument("scale"))
		t.stream([]string{"dst", "a"}, func(w width, m []Mem) {
			x := w.load(m[0])
			each(VFMADD231PD, w.memory(m[1]), scale, x)
			w.store(x, m[0])
		})
	})
	t.routine("affine", "func(dst, a []float64, scale, shift float64)", func() {
		scale, shift := t.broadcast(argument("scale")), t.broadcast(argument("shift"))
		t.stream([]string{"dst", "a"}, func(w width, m []Mem) {
			x := w.load(m[1])
			each(VFMADD213PD, shift, scale, x)
			w.store(x, m[0])
		})
	})
	t.routine("blend", "func(dst, a, c []float64, s, t float64)", func() {
		first, second := t.broadcast(argument("s")), t.broadcast(argument("t"))
		t.stream([]string{"dst", "a", "c"}, func(w width, m []Mem) {
			x := w.apply(VMULPD, w.memory(m[1]), first)
			each(VFMADD231PD, w.memory(m[2]), second, x)
			w.store(x, m[0])
		})
	})
	// Two products take any positive number past 1. The maximum turns NaN into 0.
	t.routine("step", "func(dst, a []float64, scale, shift float64)", func() {
		scale, shift := t.broadcast(argument("scale")), t.broadcast(argument("shift"))
		huge, zero := t.one().apply(VMOVUPD, constant(1e300)), t.one().zero()
		t.stream([]string{"dst", "a"}, func(w width, m []Mem) {
			x := w.apply(VMULPD, w.memory(m[1]), huge)
			each(VMULPD, huge, x, x)
			each(VMAXPD, zero, x, x)
			each(VMINPD, constant(1), x, x)
			each(VFMADD213PD, shift, scale, x)
			w.store(x, m[0])
		})
	})
	t.routine("sqrt", "func(dst, a []float64)", func() {
		t.stream([]string{"dst", "a"}, func(w width, m []Mem) {
			w.store(w.apply(VSQRTPD, w.memory(m[1])), m[0])
		})
	})
}

func (t tier) reductions() {
	t.routine("laneDot", "func(a, c []float64) (sums [8]float64)", func() {
		sums := width{t, 4}.zero()
		t.stream([]string{"a", "c"}, func(w width, m []Mem) {
			each(VFMADD231PD, w.memory(m[1]), w.load(m[0]), sums[:w.count])
		})
		w := t.groups(1)
		for i := w.count; i < len(sums); i++ {
			sum := sums[i%w.count:][:1]
			each(VADDPD, sums[i:i+1], sum, sum)
		}
		first, err := Return("sums").Index(0).Resolve()
		if err != nil {
			panic(err)
		}
		out := address(first.Addr)
		w.store(sums[:w.count], at(out))
	})
}

// exp returns eˣ, and spoils x. The clamp's operand order lets NaN through.
func (w width) exp(x bundle) bundle {
	each(VMAXPD, x, w.one().apply(VMOVUPD, constant(-709)), x)
	each(VMINPD, x, w.one().apply(VMOVUPD, constant(710)), x)
	return w.expWithin(x, 1)
}

// expWithin returns e to the power sign·x, as 2ⁿ·eʳ with |r| ≤ ln(2)/2, for a power from −709 to
// 710. It spoils x.
//
// Adding 1.5·2⁵² rounds x/ln 2 to an integer in the low bits of the sum; with
// the exponent bias added too, a shift turns those bits into 2ⁿ. That is 0 or +Inf at the ends.
// The even and the odd terms of eʳ are summed side by side, which halves the wait for them.
func (w width) expWithin(x bundle, sign float64) bundle {
	const (
		magic  = 1.5*(1<<52) + 1023
		ln2    = 0x1.62e42feep-1 // short enough for n·ln2 to be exact
		degree = 12
	)
	power := w.apply(VMOVUPD, constant(magic))
	each(VFMADD231PD, constant(sign*math.Log2E), x, power)
	n := w.apply(VSUBPD, constant(magic), power)
	each(VFNMADD231PD, constant(sign*ln2), n, x)
	each(VFNMADD231PD, constant(sign*(math.Ln2-ln2)), n, x)
	each(VPSLLQ, bundle{U8(52)}, power, power)
	term := func(k int) bundle { return constant(math.Pow(sign, float64(k)) / math.Gamma(float64(k+1))) }
	square := w.apply(VMULPD, x, x)
	even, odd := w.apply(VMOVUPD, term(degree)), w.apply(VMOVUPD, term(degree-1))
	for k := degree - 2; k > 0; k -= 2 {
		each(VFMADD213PD, term(k), square, even)
		each(VFMADD213PD, term(k-1), square, odd)
	}
	each(VFMADD231PD, even, x, odd)
	each(VFMADD213PD, constant(1), x, odd)
	return w.apply(VMULPD, power, odd)
}

// decays emits a loop over the argument "a". Its body gets s = √(scale·a), capped where e⁻ˢ is
// already zero, and e⁻ˢ. The roots are slow, so they run some groups ahead, and wait in "slope".
// A nil scale is 1.
func (t tier) decays(scale bundle, body func(w width, s, e bundle, dst, slope Mem)) {
	const lead = 4 * group
	w, dst, slope, a, n := t.groups(1), pointer("dst"), pointer("slope"), pointer("a"), size("dst")
	ahead, limit := counter(), t.one().apply(VMOVUPD, constant(709))
	root := func() {
		done := label("rooted")
		CMPQ(ahead, n)
		JGE(LabelRef(done))
		x := w.memory(indexed(a, ahead))
		if scale != nil {
			x = w.apply(VMULPD, scale, w.load(indexed(a, ahead)))
		}
		w.store(w.apply(VMINPD, w.apply(VSQRTPD, x), limit), indexed(slope, ahead))
		Label(done)
	}
	loop(ahead, U32(lead), U8(group), root)
	i := counter()
	loop(i, n, U8(group), func() {
		root()
		ADDQ(U8(group), ahead)
		e := w.expWithin(w.load(indexed(slope, i)), -1)
		body(w, w.load(indexed(slope, i)), e, indexed(dst, i), indexed(slope, i))
	})
}

func (t tier) exponentials() {
	t.routine("exp", "func(dst, a []float64)", func() {
		w, dst, a, i := t.groups(1), pointer("dst"), pointer("a"), counter()
		loop(i, size("dst"), U8(group), func() { w.store(w.exp(w.load(indexed(a, i))), indexed(dst, i)) })
	})
	t.routine("expRoot", "func(dst, slope, a []float64)", func() {
		t.decays(nil, func(w width, s, e bundle, dst, slope Mem) {
			each(VMAXPD, constant(1e-50), s, s)
			each(VMULPD, constant(-2), s, s)
			w.store(w.apply(VDIVPD, s, e), slope)
			w.store(e, dst)
		})
	})
	t.routine("polyExpRoot", "func(dst, slope, a []float64, scale, square float64)", func() {
		scale, square := t.broadcast(argument("scale")), t.broadcast(argument("square"))
		// The slope is scale·(square − ½ − square·s/2)·e⁻ˢ.
		d0 := t.one().apply(VMULPD, scale, t.one().apply(VSUBPD, constant(0.5), square))
		d1 := t.one().apply(VMULPD, scale, t.one().apply(VMULPD, constant(-0.5), square))
		scale, square, d0, d1 = t.spill(scale), t.spill(square), t.spill(d0), t.spill(d1)
		t.decays(scale, func(w width, s, e bundle, dst, slope Mem) {
			p := w.apply(VMOVUPD, d1)
			each(VFMADD213PD, d0, s, p)
			w.store(w.apply(VMULPD, e, p), slope)
			p = w.apply(VMOVUPD, square)
			each(VFMADD213PD, constant(1), s, p)
			each(VFMADD213PD, constant(1), s, p)
			w.store(w.apply(VMULPD, e, p), dst)
		})
	})
}
