package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// A bundle is several registers or memory operands that go through the same
// instructions. It makes two AVX2 registers act as eight lanes, and interleaves
// independent chains to hide latency. A bundle of one serves as any size.
type bundle []Op

// each emits an instruction once for every member of its last operand.
func each(instruction func(...Op), operands ...bundle) {
	for i := range operands[len(operands)-1] {
		ops := make([]Op, len(operands))
		for j, b := range operands {
			ops[j] = b[i%len(b)]
		}
		instruction(ops...)
	}
}

// A width makes bundles of one size.
type width struct {
	tier
	count int
}

func (t tier) one() width         { return width{t, 1} }
func (t tier) groups(n int) width { return width{t, n * group / t.bytes} }

func (w width) fresh() bundle {
	b := make(bundle, w.count)
	for i := range b {
		b[i] = w.register()
	}
	return b
}

// memory is the consecutive vectors that start at m.
func (w width) memory(m Mem) bundle {
	b := make(bundle, w.count)
	for i := range b {
		b[i] = m.Offset(i * w.bytes)
	}
	return b
}

// apply emits an instruction into fresh registers.
func (w width) apply(instruction func(...Op), operands ...bundle) bundle {
	out := w.fresh()
	each(instruction, append(operands, out)...)
	return out
}

func (w width) load(m Mem) bundle     { return w.apply(VMOVUPD, w.memory(m)) }
func (w width) store(b bundle, m Mem) { each(VMOVUPD, b, w.memory(m)) }

// accumulate adds b times a scale to the vectors at m, and spoils b.
func (w width) accumulate(b, scale bundle, m Mem) {
	each(VFMADD213PD, w.memory(m), scale, b)
	w.store(b, m)
}

func (w width) zero() bundle {
	b := w.fresh()
	each(VXORPD, b, b, b)
	return b
}

func (t tier) broadcast(m Mem) bundle { return t.one().apply(VBROADCASTSD, bundle{m}) }

// spill moves one register to the stack, to leave it free for others.
func (t tier) spill(b bundle) bundle {
	m := AllocLocal(t.bytes)
	t.one().store(b, m)
	return bundle{m}
}

var constants = map[float64]Mem{}

// constant is a memory operand with x in every lane.
func constant(x float64) bundle {
	m, ok := constants[x]
	if !ok {
		m = GLOBL(fmt.Sprint("constant", len(constants)), RODATA|NOPTR)
		for i := 0; i < group; i += 8 {
			DATA(i, U64(math.Float64bits(x)))
		}
		constants[x] = m
	}
	return bundle{m}
}

// stream emits a loop over slices as long as the first, which is a multiple of
// eight. The body gets the current place in each.
func (t tier) stream(names []string, body func(w width, m []Mem)) {
	i, n := counter(), size(names[0])
	var m []Mem
	for _, name := range names {
		m = append(m, indexed(pointer(name), i))
	}
	const chains = 4
	end := address(at(n).Offset(group - chains*t.bytes))
	loop(i, end, U32(chains*t.bytes), func() { body(width{t, chains}, m) })
	loop(i, n, U32(group), func() { body(t.groups(1), m) })
}
