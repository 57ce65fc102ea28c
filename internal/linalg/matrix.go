// Package linalg is threaded dense linear algebra for positive-definite
// matrices.
//
// A matrix is kept in the packed form that the micro-kernel reads: strips of
// [Side] rows, each stored column after column. So no routine packs or copies,
// and a triangle takes half the memory of a square. Every routine is arranged as
// products A·Bᵀ, in an order that does not depend on the number of threads.
package linalg

import "github.com/krig/krig/internal/simd"

// Side is the number of rows in a strip, and the side of a tile.
const Side = simd.Side

const tileSize = Side * Side

// A Matrix is padded with zeros to whole tiles. A triangular one stores only the
// tiles that touch its triangle.
type Matrix struct {
	rows, cols int
	strips     []strip
	data       []float64
}

type strip struct {
	span // of the tiles stored
	data []float64
}

// A span is a range of strips or of tile columns.
type span struct{ from, to int }

func (s span) meet(t span) span { return span{max(s.from, t.from), min(s.to, t.to)} }

func (s strip) tiles(t span) []float64 {
	return s.data[(t.from-s.from)*tileSize : (t.to-s.from)*tileSize]
}

func (s strip) tile(j int) []float64 { return s.tiles(span{j, j + 1}) }

func tileCount(n int) int { return (n + Side - 1) / Side }

// NewDense returns a matrix of zeros.
func NewDense(rows, cols int) *Matrix {
	return newMatrix(rows, cols, func(int) span { return span{0, tileCount(cols)} })
}

// NewLower returns zeros for a lower-triangular matrix, or for the lower half of
// a symmetric one.
func NewLower(n int) *Matrix { return newMatrix(n, n, func(s int) span { return span{0, s + 1} }) }

// NewUpper returns zeros for an upper-triangular matrix.
func NewUpper(n int) *Matrix {
	return newMatrix(n, n, func(s int) span { return span{s, tileCount(n)} })
}

// TriangleBytes is the memory that [NewLower] or [NewUpper] takes.
func TriangleBytes(n int) float64 {
	t := float64(tileCount(n))
	return t * (t + 1) / 2 * tileSize * 8
}

func newMatrix(rows, cols int, stored func(strip int) span) *Matrix {
	m := &Matrix{rows: rows, cols: cols, strips: make([]strip, tileCount(rows))}
	total := 0
	for s := range m.strips {
		m.strips[s].span = stored(s)
		total += m.strips[s].to - m.strips[s].from
	}
	m.data = make([]float64, total*tileSize)
	rest := m.data
	for s := range m.strips {
		size := (m.strips[s].to - m.strips[s].from) * tileSize
		m.strips[s].data, rest = rest[:size:size], rest[size:]
	}
	return m
}

// Dims returns the numbers of rows and columns, without padding.
func (m *Matrix) Dims() (rows, cols int) { return m.rows, m.cols }

// Column returns the [Side] elements of column j in the strip that holds row i.
func (m *Matrix) Column(i, j int) []float64 {
	s := &m.strips[i/Side]
	return s.data[(j-s.from*Side)*Side:][:Side]
}

// Tile returns the tile that holds element (i, j), column after column.
func (m *Matrix) Tile(i, j int) []float64 { return m.strips[i/Side].tile(j / Side) }

// At returns a stored element.
func (m *Matrix) At(i, j int) float64 { return m.Column(i, j)[i%Side] }

// Set changes a stored element.
func (m *Matrix) Set(i, j int, v float64) { m.Column(i, j)[i%Side] = v }

// Zero clears the matrix.
func (m *Matrix) Zero() { clear(m.data) }

// Row returns a copy of row i of a dense matrix.
func (m *Matrix) Row(i int) []float64 {
	row := make([]float64, m.cols)
	for j := range row {
		row[j] = m.At(i, j)
	}
	return row
}

// SetRow fills row i of a dense matrix.
func (m *Matrix) SetRow(i int, row []float64) {
	for j, v := range row {
		m.Set(i, j, v)
	}
}

// RowSquares sets dst[i] to the sum of the squares in row i.
func (m *Matrix) RowSquares(dst []float64) { m.RowDots(dst, m) }
