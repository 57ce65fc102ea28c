// Command gen writes the amd64 assembly of package simd. Each routine is
// described once and emitted for AVX2 and for AVX-512.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!purego")
	avx2, avx512 := tier{"AVX2", 32, YMM}, tier{"AVX512", 64, ZMM}
	for _, t := range []tier{avx2, avx512} {
		t.arithmetic()
		t.reductions()
		t.exponentials()
		t.pairs()
		t.laneCholesky()
		t.laneSolves()
		t.laneSolveBlock()
		t.laneProducts()
		t.tileProduct()
		t.tileSolve()
		t.symmetric()
	}
	avx2.tagged()
	Generate()
}

// group is the size in bytes of eight lanes, the unit that every routine works in.
const group = 64

// A tier is one instruction set.
type tier struct {
	suffix   string
	bytes    int // in a register
	register func() reg.VecVirtual
}

// routine emits one function.
func (t tier) routine(name, signature string, body func()) {
	TEXT(name+t.suffix, NOSPLIT, signature)
	Pragma("noescape")
	labels = 0
	body()
	VZEROUPPER()
	RET()
}

var labels int

func label(name string) string {
	labels++
	return fmt.Sprint(name, labels)
}

// loop emits: for ; i < end; i += step { body }.
func loop(i reg.Register, end, step Op, body func()) {
	top, done := label("loop"), label("done")
	CMPQ(i, end)
	JGE(LabelRef(done))
	Label(top)
	body()
	ADDQ(step, i)
	CMPQ(i, end)
	JL(LabelRef(top))
	Label(done)
}

// pointer loads the address of a slice argument.
func pointer(name string) reg.Register { return Load(Param(name).Base(), GP64()) }

// size loads the length in bytes of a []float64 argument.
func size(name string) reg.Register {
	n := Load(Param(name).Len(), GP64())
	SHLQ(U8(3), n)
	return n
}

// argument is the stack slot of a scalar argument.
func argument(name string) Mem {
	c, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return c.Addr
}

func counter() reg.Register {
	i := GP64()
	XORQ(i, i)
	return i
}

// address returns a new register that holds the address of m.
func address(m Mem) reg.Register {
	p := GP64()
	LEAQ(m, p)
	return p
}

func at(p reg.Register) Mem         { return Mem{Base: p} }
func indexed(p, i reg.Register) Mem { return Mem{Base: p, Index: i, Scale: 1} }
