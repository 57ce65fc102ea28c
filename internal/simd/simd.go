// Package simd holds the inner loops: each in AVX-512, AVX2, NEON and Go, with
// the best that the processor offers chosen at start-up.
//
// Everything works on groups of [Lanes] numbers, so slice lengths are multiples
// of Lanes. Unless a routine says otherwise, dst may be one of its inputs.
package simd

import "os"

//go:generate go run -C gen . -out ../routines_amd64.s -stubs ../routines_amd64.go -pkg simd

// Lanes is the number of values in a group.
const Lanes = 8

// Pad rounds n up to whole groups.
func Pad(n int) int { return (n + Lanes - 1) / Lanes * Lanes }

// A tier is one implementation of every routine. The exported wrappers check
// lengths, which the assembly does not.
type tier struct {
	name string

	add, mul, div, addMul func(dst, a, b []float64)
	addScaled             func(dst, a []float64, scale float64)
	blend                 func(dst, a, b []float64, s, t float64)
	affine, step          func(dst, a []float64, scale, shift float64)
	sqrt, exp             func(dst, a []float64)
	expRoot               func(dst, slope, a []float64)
	polyExpRoot           func(dst, slope, a []float64, scale, square float64)

	pairSum, pairProduct, pairSquare, addPairSquare func(dst, a, b []float64, runs []run)
	pairSumBack, pairProductBack, pairSquareBack    func(da, db, weight, a, b []float64, runs []run)

	laneDot                             func(a, b []float64) [Lanes]float64
	laneDots, laneCholesky, laneRankTwo func(dst, a, b []float64)
	laneSolve, laneSolveTransposed      func(x, l []float64)
	laneSolveBlock                      func(x, l []float64, length int)

	tileProduct func(dst, a, b []float64, scale float64)
	tileSolve   func(x, l []float64)

	symmetricProduct, symmetricDots func(dst, a, b []float64)
	symmetricUpdate                 func(dst, a, scale, x, y []float64)

	taggedDots, taggedDotsBack func(numbers, own, ownTags, values, tags []float64, starts []int32)
}

var portable = tier{
	name: "go",
	add:  addGo, mul: mulGo, div: divGo, addMul: addMulGo, addScaled: addScaledGo, affine: affineGo,
	blend: blendGo, step: stepGo, sqrt: sqrtGo, exp: expGo, expRoot: expRootGo, polyExpRoot: polyExpRootGo,
	pairSum: pairSumGo, pairProduct: pairProductGo, pairSquare: pairSquareGo, addPairSquare: addPairSquareGo,
	pairSumBack: pairSumBackGo, pairProductBack: pairProductBackGo, pairSquareBack: pairSquareBackGo,
	laneDot: laneDotGo, laneDots: eachDot(laneDotGo), laneCholesky: laneCholeskyGo, laneRankTwo: laneRankTwoGo,
	laneSolve: laneSolveGo, laneSolveTransposed: laneSolveTransposedGo, laneSolveBlock: eachSolve(laneSolveTransposedGo),
	tileProduct: tileProductGo, tileSolve: tileSolveGo,
	symmetricProduct: symmetricProductGo, symmetricDots: symmetricDotsGo, symmetricUpdate: symmetricUpdateGo,
	taggedDots: taggedDotsGo, taggedDotsBack: taggedDotsBackGo,
}

var (
	available = append(accelerated(), portable)
	active    = find(os.Getenv("KRIG_CPU"))
)

// find returns the named tier if this processor has it, and otherwise the best.
func find(name string) tier {
	for _, t := range available {
		if t.name == name {
			return t
		}
	}
	return available[0]
}

// Tier names the tier in use: "avx512", "avx2", "neon" or "go".
func Tier() string { return active.name }

// Tiers names the tiers that this processor can run, best first.
func Tiers() []string {
	var names []string
	for _, t := range available {
		names = append(names, t.name)
	}
	return names
}

// Use switches tier. It is for tests: no routine may be running.
func Use(name string) { active = find(name) }

// fits panics unless the slices share one length, in whole groups.
func fits(dst, a, b []float64) {
	if len(dst)%Lanes != 0 || len(a) != len(dst) || len(b) != len(dst) {
		panic("simd: lengths differ or are not whole groups")
	}
}
