//go:build !purego

package simd

import "math"

// Every arm64 processor has NEON.
func accelerated() []tier { return []tier{neon} }

var neon = tier{
	name: "neon",
	add:  addNEON, mul: mulNEON, div: divNEON, addMul: addMulNEON, addScaled: addScaledNEON, affine: affineNEON,
	blend: blendNEON, step: stepNEON, sqrt: sqrtNEON, exp: expNEON, expRoot: expRootNEON, polyExpRoot: polyExpRootNEON,
	pairSum: pairSumNEON, pairProduct: pairProductNEON, pairSquare: pairSquareNEON, addPairSquare: addPairSquareNEON,
	pairSumBack: pairSumBackNEON, pairProductBack: pairProductBackNEON, pairSquareBack: pairSquareBackNEON,
	laneDot: laneDotNEON, laneDots: eachDot(laneDotNEON), laneCholesky: laneCholeskyNEON, laneRankTwo: laneRankTwoNEON,
	laneSolve: laneSolveNEON, laneSolveTransposed: laneSolveTransposedNEON, laneSolveBlock: eachSolve(laneSolveTransposedNEON),
	tileProduct: tileProductNEON, tileSolve: tileSolveNEON,
	symmetricProduct: symmetricProductGo, symmetricDots: symmetricDotsGo, symmetricUpdate: symmetricUpdateGo,
	taggedDots: taggedDotsGo, taggedDotsBack: taggedDotsBackGo,
}

const (
	expMagic = 1.5*(1<<52) + 1023
	shortLn2 = 0x1.62e42feep-1 // short enough for n·ln2 to be exact
)

// expConstants are in the order in which the EXP macro reads them.
var expConstants = [...]float64{ //nolint:unused // the assembly reads it
	-709, 710, expMagic, math.Log2E, expMagic, shortLn2, math.Ln2 - shortLn2,
	1.0 / 479001600, 1.0 / 39916800, 1.0 / 3628800, 1.0 / 362880, 1.0 / 40320, 1.0 / 5040,
	1.0 / 720, 1.0 / 120, 1.0 / 24, 1.0 / 6, 1.0 / 2, 1, 1,
}

//go:noescape
func addNEON(dst, a, b []float64)

//go:noescape
func mulNEON(dst, a, b []float64)

//go:noescape
func divNEON(dst, a, b []float64)

//go:noescape
func addMulNEON(dst, a, b []float64)

//go:noescape
func addScaledNEON(dst, a []float64, scale float64)

//go:noescape
func affineNEON(dst, a []float64, scale, shift float64)

//go:noescape
func blendNEON(dst, a, b []float64, s, t float64)

//go:noescape
func stepNEON(dst, a []float64, scale, shift float64)

//go:noescape
func sqrtNEON(dst, a []float64)

//go:noescape
func expNEON(dst, a []float64)

//go:noescape
func expRootNEON(dst, slope, a []float64)

//go:noescape
func polyExpRootNEON(dst, slope, a []float64, scale, square float64)

//go:noescape
func pairSumNEON(dst, a, b []float64, runs []run)

//go:noescape
func pairProductNEON(dst, a, b []float64, runs []run)

//go:noescape
func pairSquareNEON(dst, a, b []float64, runs []run)

//go:noescape
func addPairSquareNEON(dst, a, b []float64, runs []run)

//go:noescape
func pairSumBackNEON(da, db, weight, a, b []float64, runs []run)

//go:noescape
func pairProductBackNEON(da, db, weight, a, b []float64, runs []run)

//go:noescape
func pairSquareBackNEON(da, db, weight, a, b []float64, runs []run)

//go:noescape
func laneDotNEON(a, b []float64) (sums [Lanes]float64)

//go:noescape
func laneCholeskyNEON(l, a, diagonal []float64)

//go:noescape
func laneRankTwoNEON(dst, a, b []float64)

//go:noescape
func laneSolveNEON(x, l []float64)

//go:noescape
func laneSolveTransposedNEON(x, l []float64)

//go:noescape
func tileProductNEON(dst, a, b []float64, scale float64)

//go:noescape
func tileSolveNEON(x, l []float64)
