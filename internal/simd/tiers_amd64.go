//go:build !purego

package simd

import "golang.org/x/sys/cpu"

func accelerated() []tier {
	var tiers []tier
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		tiers = append(tiers, avx512)
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		tiers = append(tiers, avx2)
	}
	return tiers
}

var avx512 = tier{
	name: "avx512",
	add:  addAVX512, mul: mulAVX512, div: divAVX512, addMul: addMulAVX512, addScaled: addScaledAVX512, affine: affineAVX512,
	blend: blendAVX512, step: stepAVX512, sqrt: sqrtAVX512, exp: expAVX512, expRoot: expRootAVX512, polyExpRoot: polyExpRootAVX512,
	pairSum: pairSumAVX512, pairProduct: pairProductAVX512, pairSquare: pairSquareAVX512, addPairSquare: addPairSquareAVX512,
	pairSumBack: pairSumBackAVX512, pairProductBack: pairProductBackAVX512, pairSquareBack: pairSquareBackAVX512,
	laneDot: laneDotAVX512, laneDots: laneDotsAVX512, laneCholesky: laneCholeskyAVX512, laneRankTwo: laneRankTwoAVX512,
	laneSolve: laneSolveAVX512, laneSolveTransposed: laneSolveTransposedAVX512, laneSolveBlock: laneSolveBlockAVX512,
	tileProduct: tileProductAVX512, tileSolve: tileSolveAVX512,
	symmetricProduct: symmetricProductAVX512, symmetricDots: symmetricDotsAVX512, symmetricUpdate: symmetricUpdateAVX512,
	taggedDots: taggedDotsAVX2, taggedDotsBack: taggedDotsBackAVX2,
}

var avx2 = tier{
	name: "avx2",
	add:  addAVX2, mul: mulAVX2, div: divAVX2, addMul: addMulAVX2, addScaled: addScaledAVX2, affine: affineAVX2,
	blend: blendAVX2, step: stepAVX2, sqrt: sqrtAVX2, exp: expAVX2, expRoot: expRootAVX2, polyExpRoot: polyExpRootAVX2,
	pairSum: pairSumAVX2, pairProduct: pairProductAVX2, pairSquare: pairSquareAVX2, addPairSquare: addPairSquareAVX2,
	pairSumBack: pairSumBackAVX2, pairProductBack: pairProductBackAVX2, pairSquareBack: pairSquareBackAVX2,
	laneDot: laneDotAVX2, laneDots: laneDotsAVX2, laneCholesky: laneCholeskyAVX2, laneRankTwo: laneRankTwoAVX2,
	laneSolve: laneSolveAVX2, laneSolveTransposed: laneSolveTransposedAVX2, laneSolveBlock: laneSolveBlockAVX2,
	tileProduct: tileProductAVX2, tileSolve: tileSolveAVX2,
	symmetricProduct: symmetricProductAVX2, symmetricDots: symmetricDotsAVX2, symmetricUpdate: symmetricUpdateAVX2,
	taggedDots: taggedDotsAVX2, taggedDotsBack: taggedDotsBackAVX2,
}
