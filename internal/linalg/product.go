package linalg

import (
	"context"

	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
)

// block is a size in tiles. A block of each operand, [simd.TileDepth] tiles deep, fits in a
// second-level cache.
const block = 4

// AddProduct adds scale·A·Bᵀ to the stored tiles of dst, and skips the tiles that
// A and B do not store. It is GEMM for dense operands, SYRK for a lower dst, and
// TRMM for a triangular operand.
func AddProduct(ctx context.Context, threads parallel.Threads, dst, a, b *Matrix, scale float64) error {
	if a.cols != b.cols || dst.rows != a.rows || dst.cols != b.rows {
		panic("linalg: shapes do not match")
	}
	across := (len(b.strips) + block - 1) / block
	down := (len(a.strips) + block - 1) / block
	return threads.For(ctx, down*across, func(_, task int) {
		rows, cols := blockAt(task/across*block, a), blockAt(task%across*block, b)
		addProduct(dst, a, b, rows, cols, span{0, tileCount(a.cols)}, scale)
	})
}

// blockAt is the block of m's strips that starts at from.
func blockAt(from int, m *Matrix) span { return span{from, min(from+block, len(m.strips))} }

func addProduct(dst, a, b *Matrix, rows, cols, inner span, scale float64) {
	depth := simd.TileDepth()
	for k := inner.from; k < inner.to; k += depth {
		slab := inner.meet(span{k, k + depth})
		for i := rows.from; i < rows.to; i++ {
			stored := cols.meet(dst.strips[i].span)
			for j := stored.from; j < stored.to; j++ {
				addTile(dst.strips[i].tile(j), a.strips[i], b.strips[j], slab, scale)
			}
		}
	}
}

func addTile(dst []float64, a, b strip, inner span, scale float64) {
	if inner = inner.meet(a.span).meet(b.span); inner.from < inner.to {
		simd.TileProduct(dst, a.tiles(inner), b.tiles(inner), scale)
	}
}
