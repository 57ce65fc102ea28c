package linalg

import (
	"context"

	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
)

// NewSkyline returns zeros for the lower half of a symmetric matrix whose row i starts at
// column first[i]. Its Cholesky factor has the same shape.
func NewSkyline(first []int) *Matrix {
	return newMatrix(len(first), len(first), skyline(first))
}

func skyline(first []int) func(int) span {
	return func(s int) span {
		stored := span{s, s + 1}
		for _, j := range first[s*Side : min((s+1)*Side, len(first))] {
			stored.from = min(stored.from, j/Side)
		}
		return stored
	}
}

// SkylineCost returns the bytes of such a matrix, and the operations that factorise it.
func SkylineCost(first []int) (bytes, operations float64) {
	starts, height := make([]float64, tileCount(len(first))), 0.0
	for s := range starts {
		starts[skyline(first)(s).from]++
	}
	for _, count := range starts {
		height += count
		bytes, operations = bytes+8*tileSize*height, operations+Side*tileSize*height*height
		height--
	}
	return bytes, operations
}

// Like returns zeros in the shape of m.
func (m *Matrix) Like() *Matrix {
	return newMatrix(m.rows, m.cols, func(s int) span { return m.strips[s].span })
}

// Clone returns a copy.
func (m *Matrix) Clone() *Matrix {
	c := m.Like()
	copy(c.data, m.data)
	return c
}

// SetScaled sets m to diag(rows)·a·diag(cols), for an a of its shape. Nil is all ones.
func (m *Matrix) SetScaled(a *Matrix, rows, cols []float64) {
	for s, from := range a.strips {
		var scale [Side]float64
		for i := range min(Side, a.rows-s*Side) {
			if scale[i] = 1; rows != nil {
				scale[i] = rows[s*Side+i]
			}
		}
		for k := 0; k < len(from.data); k += Side {
			column, j := m.strips[s].data[k:k+Side], from.from*Side+k/Side
			if simd.Mul(column, from.data[k:k+Side], scale[:]); cols != nil && j < a.cols {
				simd.Affine(column, column, cols[j], 0)
			}
		}
	}
}

func transposeTile(dst, src []float64) {
	for j := range Side {
		for i, v := range src[j*Side:][:Side] {
			dst[i*Side+j] = v
		}
	}
}

// Transpose sets the dense dst to the transpose of the dense a.
func Transpose(ctx context.Context, threads parallel.Threads, dst, a *Matrix) error {
	return threads.For(ctx, len(a.strips), func(_, i int) {
		for j, s := range dst.strips {
			transposeTile(s.tile(i), a.strips[i].tile(j))
		}
	})
}

// Symmetric returns a dense copy of the symmetric matrix whose lower half is m.
func (m *Matrix) Symmetric() *Matrix {
	full := NewDense(m.rows, m.rows)
	for j := range m.rows {
		for i := j; i < m.rows; i++ {
			full.Set(i, j, m.At(i, j))
			full.Set(j, i, m.At(i, j))
		}
	}
	return full
}

// exchange calls visit for each stretch of a column of the lower half of part, beside the
// places in whole's data of the same elements. Row i of part is row ids[i] of whole, and
// the ids rise.
func exchange(ctx context.Context, threads parallel.Threads, whole, part *Matrix, ids []int32, visit func(own []float64, rows []int, column int)) error {
	starts := make([]int, len(whole.strips)+1)
	for s, strip := range whole.strips {
		starts[s+1] = starts[s] + len(strip.data)
	}
	return threads.Blocks(ctx, len(ids), Side, func(_, from, to int) {
		rows := make([]int, to-from)
		for i, id := range ids[from:to] {
			rows[i] = starts[id/Side] - whole.strips[id/Side].from*tileSize + int(id)%Side
		}
		for j, id := range ids[:to] {
			skip := max(0, j-from)
			visit(part.Column(from, j)[skip:to-from], rows[skip:], int(id)*Side)
		}
	})
}

// AddPart adds the lower half of part to the rising rows and columns ids of whole.
func AddPart(ctx context.Context, threads parallel.Threads, whole, part *Matrix, ids []int32) error {
	return exchange(ctx, threads, whole, part, ids, func(own []float64, rows []int, column int) {
		for i, v := range own {
			whole.data[rows[i]+column] += v
		}
	})
}

// TakePart sets the lower half of part to the rising rows and columns ids of whole.
func TakePart(ctx context.Context, threads parallel.Threads, whole, part *Matrix, ids []int32) error {
	return exchange(ctx, threads, whole, part, ids, func(own []float64, rows []int, column int) {
		for i := range own {
			own[i] = whole.data[rows[i]+column]
		}
	})
}

// InvertSkyline replaces the factor l by the elements of Z = (L·Lᵀ)⁻¹ that lie in its
// skyline, by Takahashi's recurrence from the last column back. It needs no others. The
// scratch matrix has l's shape, and gets each tile's transpose.
func InvertSkyline(ctx context.Context, threads parallel.Threads, l, scratch *Matrix) error {
	solved := make([]float64, len(l.strips)*tileSize) // tile k is (L[k,j]·L[j,j]⁻¹)ᵀ
	tiles := func(t span) []float64 { return solved[t.from*tileSize : t.to*tileSize] }
	for j := len(l.strips) - 1; j >= 0; j-- {
		var u [tileSize]float64 // L[j,j]⁻ᵀ
		for i := range Side {
			u[i*Side+i] = 1
		}
		diagonal := l.strips[j].tile(j)
		simd.TileSolve(u[:], diagonal)
		var below []int
		var runs []span
		for k := j + 1; k < len(l.strips); k++ {
			if l.strips[k].from > j {
				continue
			}
			if below = append(below, k); len(runs) == 0 || runs[len(runs)-1].to < k {
				runs = append(runs, span{k, k})
			}
			runs[len(runs)-1].to++
			clear(tiles(span{k, k + 1}))
			simd.TileProduct(tiles(span{k, k + 1}), u[:], l.strips[k].tile(j), 1)
		}
		if err := threads.For(ctx, len(below), func(_, task int) {
			i := below[task]
			z := l.strips[i].tile(j)
			clear(z)
			for _, run := range runs {
				if run = run.meet(span{0, i + 1}); run.from < run.to {
					simd.TileProduct(z, l.strips[i].tiles(run), tiles(run), -1)
				}
			}
			for _, k := range below[task+1:] {
				simd.TileProduct(z, scratch.strips[k].tile(i), tiles(span{k, k + 1}), -1)
			}
			transposeTile(scratch.strips[i].tile(j), z)
		}); err != nil {
			return err
		}
		clear(diagonal)
		simd.TileProduct(diagonal, u[:], u[:], 1)
		for _, k := range below {
			simd.TileProduct(diagonal, tiles(span{k, k + 1}), scratch.strips[k].tile(j), -1)
		}
	}
	return nil
}

// RowDots sets dst[i] to the dot product of row i of m and of another of its shape.
func (m *Matrix) RowDots(dst []float64, other *Matrix) {
	for i := 0; i < len(dst); i += Side {
		var sums [Side]float64
		a, b := m.strips[i/Side].data, other.strips[i/Side].data
		for k := 0; k < len(a); k += Side {
			simd.AddMul(sums[:], a[k:k+Side], b[k:k+Side])
		}
		copy(dst[i:], sums[:])
	}
}

// FromRows returns a dense matrix with the given rows.
func FromRows(rows [][]float64) *Matrix {
	m := NewDense(len(rows), len(rows[0]))
	for i, row := range rows {
		m.SetRow(i, row)
	}
	return m
}

// Rows returns copies of the rows of a dense matrix.
func (m *Matrix) Rows() [][]float64 {
	rows := make([][]float64, m.rows)
	for i := range rows {
		rows[i] = m.Row(i)
	}
	return rows
}
