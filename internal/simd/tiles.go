package simd

// Side is the number of rows and of columns in a tile. Tiles, and the wider
// strips of Side rows, are stored column after column.
const Side = 24

// TileProduct adds scale·A·Bᵀ to the tile dst, for strips A and B of one width.
// Subnormal numbers may count as zero.
func TileProduct(dst, a, b []float64, scale float64) {
	if len(dst) != Side*Side || len(a) != len(b) || len(a)%Side != 0 {
		panic("simd: not a tile and two equal strips")
	}
	active.tileProduct(dst, a, b, scale)
}

// TileDepth is the width in tiles of the strips that [TileProduct] is fastest on. AVX2 makes
// twelve passes over them, so they must stay near the first-level cache.
func TileDepth() int {
	if active.name == "avx2" {
		return 4
	}
	return 8
}

// TileSolve replaces the tile x by X·L⁻ᵀ, for the lower triangle of the tile l.
func TileSolve(x, l []float64) {
	if len(x) != Side*Side || len(l) != Side*Side {
		panic("simd: not two tiles")
	}
	active.tileSolve(x, l)
}

func tileProductGo(dst, a, b []float64, scale float64) {
	for j := 0; j < Side; j += 2 {
		for i := 0; i < Side; i += 4 {
			var u0, u1, u2, u3, v0, v1, v2, v3 float64
			for k := 0; k < len(a); k += Side {
				x, y := (*[4]float64)(a[k+i:]), (*[2]float64)(b[k+j:])
				u0, u1, u2, u3 = u0+x[0]*y[0], u1+x[1]*y[0], u2+x[2]*y[0], u3+x[3]*y[0]
				v0, v1, v2, v3 = v0+x[0]*y[1], v1+x[1]*y[1], v2+x[2]*y[1], v3+x[3]*y[1]
			}
			addScaledGo(dst[j*Side+i:][:4], []float64{u0, u1, u2, u3}, scale)
			addScaledGo(dst[(j+1)*Side+i:][:4], []float64{v0, v1, v2, v3}, scale)
		}
	}
}

func tileSolveGo(x, l []float64) {
	for j := range Side {
		column := x[j*Side:][:Side]
		for k := range j {
			addScaledGo(column, x[k*Side:], -l[k*Side+j])
		}
		affineGo(column, column, 1/l[j*Side+j], 0)
	}
}
