package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// In these routines indices count bytes, so row i of a packed triangle is
// i + group bytes long.

// laneCholesky factorises four rows at a time: against two earlier rows at a
// time, and then among themselves. AVX2 does four lanes and then the other four.
func (t tier) laneCholesky() {
	t.routine("laneCholesky", "func(l, a, diagonal []float64)", func() {
		for part := 0; part < group; part += t.bytes {
			first := address(at(pointer("l")).Offset(part))
			source := pointer("a") // as a distance from l
			SUBQ(pointer("l"), source)
			rows := []reg.Register{address(at(first)), GP64(), GP64(), GP64()}
			i, n := counter(), AllocLocal(8)
			MOVQ(size("diagonal"), n)
			loop(i, n, U32(4*group), func() {
				for r := 1; r < 4; r++ {
					LEAQ(indexed(rows[r-1], i).Offset(r*group), rows[r])
				}
				t.eliminate(rows, first, source, i)
				t.factorCorner(rows, source, i, part)
				LEAQ(indexed(rows[3], i).Offset(4*group), rows[0])
			})
		}
	})
}

// eliminate emits columns 0 to i of four rows of the factor.
func (t tier) eliminate(rows []reg.Register, first, source, i reg.Register) {
	w := t.one()
	upper, j := address(at(first)), counter()
	loop(j, i, U32(2*group), func() {
		lower, from := address(indexed(upper, j).Offset(group)), address(indexed(source, j))
		var x, y [4]bundle
		for r, row := range rows {
			x[r], y[r] = w.load(indexed(row, from)), w.load(indexed(row, from).Offset(group))
		}
		k := counter()
		loop(k, j, U8(group), func() {
			u, v := w.load(indexed(upper, k)), w.load(indexed(lower, k))
			for r, row := range rows {
				e := w.load(indexed(row, k))
				each(VFNMADD231PD, u, e, x[r])
				each(VFNMADD231PD, v, e, y[r])
			}
		})
		for r, row := range rows {
			each(VMULPD, w.memory(indexed(upper, j)), x[r], x[r])
			each(VFNMADD231PD, w.memory(indexed(lower, j)), x[r], y[r])
			each(VMULPD, w.memory(indexed(lower, j).Offset(group)), y[r], y[r])
			w.store(x[r], indexed(row, j))
			w.store(y[r], indexed(row, j).Offset(group))
		}
		LEAQ(indexed(lower, j).Offset(2*group), upper)
	})
}

// factorCorner emits the 4×4 triangle that ends four rows of the factor.
func (t tier) factorCorner(rows []reg.Register, source, i reg.Register, part int) {
	w := t.one()
	from, diagonal := address(indexed(source, i)), pointer("diagonal")
	var x [4][4]bundle
	for r, row := range rows {
		for c := 0; c <= r; c++ {
			x[r][c] = w.load(indexed(row, from).Offset(c * group))
		}
		each(VADDPD, w.memory(indexed(diagonal, i).Offset(r*group+part)), x[r][r], x[r][r])
	}
	k := counter()
	loop(k, i, U8(group), func() {
		var e [4]bundle
		for r, row := range rows {
			e[r] = w.load(indexed(row, k))
			for c := 0; c <= r; c++ {
				each(VFNMADD231PD, e[r], e[c], x[r][c])
			}
		}
	})
	for c := range rows {
		x[c][c] = w.apply(VDIVPD, w.apply(VSQRTPD, x[c][c]), w.apply(VMOVUPD, constant(1)))
		for r := c + 1; r < 4; r++ {
			each(VMULPD, x[c][c], x[r][c], x[r][c])
			for s := c + 1; s <= r; s++ {
				each(VFNMADD231PD, x[r][c], x[s][c], x[r][s])
			}
		}
		for r := c; r < 4; r++ {
			w.store(x[r][c], indexed(rows[r], i).Offset(c*group))
		}
	}
}

func (t tier) laneSolves() {
	w := t.groups(1)
	t.routine("laneSolve", "func(x, l []float64)", func() {
		x, row, i := pointer("x"), pointer("l"), counter()
		loop(i, size("x"), U8(group), func() {
			sum, k := w.load(indexed(x, i)), counter()
			loop(k, i, U8(group), func() {
				each(VFNMADD231PD, w.memory(indexed(row, k)), w.load(indexed(x, k)), sum)
			})
			w.store(w.apply(VMULPD, w.memory(indexed(row, i)), sum), indexed(x, i))
			LEAQ(indexed(row, i).Offset(group), row)
		})
	})
	t.routine("laneSolveTransposed", "func(x, l []float64)", func() {
		x, i, row := pointer("x"), size("x"), address(indexed(pointer("l"), size("l")))
		loop(counter(), size("x"), U8(group), func() {
			SUBQ(i, row)
			SUBQ(U8(group), i)
			xi := w.apply(VMULPD, w.memory(indexed(row, i)), w.load(indexed(x, i)))
			w.store(xi, indexed(x, i))
			k := counter()
			loop(k, i, U8(group), func() {
				xk := w.load(indexed(x, k))
				each(VFNMADD231PD, w.memory(indexed(row, k)), xi, xk)
				w.store(xk, indexed(x, k))
			})
		})
	})
}

// laneSolveBlock takes two rows of the factor at a time, for all four vectors.
func (t tier) laneSolveBlock() {
	w := t.one()
	t.routine("laneSolveBlock", "func(x, l []float64, length int)", func() {
		for part := 0; part < group; part += t.bytes {
			stride, vectors := size("x"), []reg.Register{address(at(pointer("x")).Offset(part))}
			SHRQ(U8(2), stride)
			for v := range 3 {
				vectors = append(vectors, address(indexed(vectors[v], stride)))
			}
			upper, i, zero := address(indexed(pointer("l"), size("l")).Offset(part)), Load(Param("length"), GP64()), counter()
			SHLQ(U8(3), i)
			loop(zero, i, U8(0), func() {
				lower := address(at(upper))
				SUBQ(i, lower)
				SUBQ(U32(2*group), i)
				LEAQ(at(lower).Offset(-group), upper)
				SUBQ(i, upper)
				var first, second [4]bundle
				for v, x := range vectors {
					second[v] = w.apply(VMULPD, w.memory(indexed(lower, i).Offset(group)), w.load(indexed(x, i).Offset(group)))
					first[v] = w.load(indexed(x, i))
					each(VFNMADD231PD, w.memory(indexed(lower, i)), second[v], first[v])
					each(VMULPD, w.memory(indexed(upper, i)), first[v], first[v])
					w.store(first[v], indexed(x, i))
					w.store(second[v], indexed(x, i).Offset(group))
				}
				k := counter()
				loop(k, i, U8(group), func() {
					u, l := w.load(indexed(upper, k)), w.load(indexed(lower, k))
					for v, x := range vectors {
						xk := w.load(indexed(x, k))
						each(VFNMADD231PD, l, second[v], xk)
						each(VFNMADD231PD, u, first[v], xk)
						w.store(xk, indexed(x, k))
					}
				})
			})
		}
	})
}

func (t tier) laneProducts() {
	w := t.groups(1)
	t.routine("laneDots", "func(dst, a, c []float64)", func() {
		dst, piece, c, width, i := pointer("dst"), pointer("a"), pointer("c"), size("c"), counter()
		for _, count := range []int{4, 1} { // pieces at a time, which share the loads of c
			end := address(at(size("dst")).Offset((1 - count) * group))
			loop(i, end, U32(count*group), func() {
				pieces, sums, k := make([]reg.Register, count), make([]bundle, count), counter()
				for p := range pieces {
					pieces[p], sums[p] = address(at(piece)), w.zero()
					ADDQ(width, piece)
				}
				loop(k, width, U8(group), func() {
					right := w.load(indexed(c, k))
					for p, sum := range sums {
						each(VFMADD231PD, w.memory(indexed(pieces[p], k)), right, sum)
					}
				})
				for p, sum := range sums {
					w.store(sum, indexed(dst, i).Offset(p*group))
				}
			})
		}
	})
	t.routine("laneRankTwo", "func(dst, a, c []float64)", func() {
		row, a, c, i := pointer("dst"), pointer("a"), pointer("c"), counter()
		loop(i, size("a"), U8(group), func() {
			ai, ci, k := w.load(indexed(a, i)), w.load(indexed(c, i)), counter()
			loop(k, i, U8(group), func() {
				sum := w.apply(VMULPD, w.memory(indexed(c, k)), ai)
				each(VFMADD231PD, w.memory(indexed(a, k)), ci, sum)
				w.store(sum, indexed(row, k))
			})
			w.store(w.apply(VMULPD, ai, ci), indexed(row, i))
			LEAQ(indexed(row, i).Offset(group), row)
		})
	})
}
