package simd

import "math"

// The Lane routines solve eight small problems in lock step, one per lane. A
// vector is a group per element. A triangle is a group per element of the lower
// half, row after row.

// LaneBlock divides the order of every matrix given to [LaneCholesky].
const LaneBlock = 4

// LaneRow is where row i of a triangle starts, and so the length of a triangle
// of order i.
func LaneRow(i int) int { return i * (i + 1) / 2 * Lanes }

func fitsTriangle(triangle, vector []float64) {
	if len(vector)%Lanes != 0 || len(triangle) != LaneRow(len(vector)/Lanes) {
		panic("simd: triangle and vector differ in order")
	}
}

// LaneDot returns Σ a·b for each lane.
func LaneDot(a, b []float64) [Lanes]float64 { fits(a, b, b); return active.laneDot(a, b) }

// LaneDots sets each group of dst to the [LaneDot] of b with the next piece of a.
func LaneDots(dst, a, b []float64) {
	if len(dst)%Lanes != 0 || len(b)%Lanes != 0 || len(a) != len(dst)/Lanes*len(b) {
		panic("simd: the pieces do not match the results")
	}
	active.laneDots(dst, a, b)
}

// LaneCholesky sets l so that L·Lᵀ = A + diag(diagonal), and stores the
// reciprocals of L's diagonal in its place. A lane that is not positive definite
// gets NaN or Inf there. An infinite diagonal element takes its row and column
// out of the problem, which is how smaller matrices are padded.
func LaneCholesky(l, a, diagonal []float64) {
	fitsTriangle(l, diagonal)
	fitsTriangle(a, diagonal)
	if len(diagonal)%(LaneBlock*Lanes) != 0 {
		panic("simd: order is not whole blocks")
	}
	active.laneCholesky(l, a, diagonal)
}

// LaneSolve replaces x by L⁻¹x.
func LaneSolve(x, l []float64) { fitsTriangle(l, x); active.laneSolve(x, l) }

// LaneSolveTransposed replaces x by L⁻ᵀx.
func LaneSolveTransposed(x, l []float64) { fitsTriangle(l, x); active.laneSolveTransposed(x, l) }

// LaneSolveBlock is [LaneSolveTransposed] for [LaneBlock] vectors that lie end to end in x. It solves
// for the first so many elements of each, which must be an even number, with that much of l.
func LaneSolveBlock(x, l []float64, order int) {
	if len(x)%(LaneBlock*Lanes) != 0 || order%2 != 0 || order < 0 || order*LaneBlock*Lanes > len(x) {
		panic("simd: the vectors are too short, or the order is odd")
	}
	active.laneSolveBlock(x, l[:LaneRow(order)], order*Lanes)
}

// LaneRankTwo sets the triangle dst to a·bᵀ + b·aᵀ with its diagonal halved, so
// that its dot product with a symmetric matrix's triangle is aᵀ·A·b.
func LaneRankTwo(dst, a, b []float64) {
	fitsTriangle(dst, a)
	fits(a, b, b)
	active.laneRankTwo(dst, a, b)
}

func laneDotGo(a, b []float64) [Lanes]float64 {
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	for i := 0; i < len(a); i += Lanes {
		x, y := (*[Lanes]float64)(a[i:]), (*[Lanes]float64)(b[i:])
		s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[1], s2+x[2]*y[2], s3+x[3]*y[3]
		s4, s5, s6, s7 = s4+x[4]*y[4], s5+x[5]*y[5], s6+x[6]*y[6], s7+x[7]*y[7]
	}
	return [Lanes]float64{s0, s1, s2, s3, s4, s5, s6, s7}
}

// eachDot makes laneDots of a laneDot.
func eachDot(dot func(a, b []float64) [Lanes]float64) func(dst, a, b []float64) {
	return func(dst, a, b []float64) {
		for i := range len(dst) / Lanes {
			*(*[Lanes]float64)(dst[i*Lanes:]) = dot(a[i*len(b):][:len(b)], b)
		}
	}
}

// eachSolve makes laneSolveBlock of a laneSolveTransposed.
func eachSolve(solve func(x, l []float64)) func(x, l []float64, length int) {
	return func(x, l []float64, length int) {
		for v := range LaneBlock {
			solve(x[v*len(x)/LaneBlock:][:length], l)
		}
	}
}

func laneCholeskyGo(l, a, diagonal []float64) {
	for i := 0; i < len(diagonal); i += Lanes {
		start := LaneRow(i / Lanes)
		row := l[start : start+i+Lanes]
		copy(row, a[start:])
		laneSolveGo(row[:i], l)
		for lane, s := range laneDotGo(row[:i], row[:i]) {
			row[i+lane] = 1 / math.Sqrt(row[i+lane]+diagonal[i+lane]-s)
		}
	}
}

func laneSolveGo(x, l []float64) {
	for i := 0; i < len(x); i += Lanes {
		row := l[LaneRow(i/Lanes):]
		for lane, s := range laneDotGo(row[:i], x[:i]) {
			x[i+lane] = (x[i+lane] - s) * row[i+lane]
		}
	}
}

func laneSolveTransposedGo(x, l []float64) {
	for i := len(x) - Lanes; i >= 0; i -= Lanes {
		row, xi := l[LaneRow(i/Lanes):], (*[Lanes]float64)(x[i:])
		mulGo(xi[:], xi[:], row[i:])
		for k := range i {
			x[k] -= row[k] * xi[k&(Lanes-1)]
		}
	}
}

func laneRankTwoGo(dst, a, b []float64) {
	for i := 0; i < len(a); i += Lanes {
		row, ai, bi := dst[LaneRow(i/Lanes):], (*[Lanes]float64)(a[i:]), (*[Lanes]float64)(b[i:])
		for k := range i {
			row[k] = ai[k&(Lanes-1)]*b[k] + bi[k&(Lanes-1)]*a[k]
		}
		mulGo(row[i:i+Lanes], ai[:], bi[:])
	}
}
