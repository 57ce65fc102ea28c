//go:build !purego

#include "textflag.h"
#include "neon_arm64.h"

// In the Cholesky factorisation, row points into one of a block's four rows of l,
// and sum is the group that gathers its element in the current column.

// SUBTRACT takes the row's next element times G16 from the sum.
#define SUBTRACT(row, sum) VLD1.P 64(row), G20; EACH(MULSUB, 16, 20, sum)

// INCLUDE adds the element of a, which lies R1 bytes from that of l.
#define INCLUDE(row, sum) ADD R1, row, R14; VLD1 (R14), G20; EACH(PLUS, 20, sum, sum)

// PIVOT stores the reciprocal of a diagonal element, and leaves it in G16.
#define PIVOT(row, sum) \
	VLD1.P 64(R2), G20;      \
	EACH(PLUS, 20, sum, 20); \
	UNARY(ROOT, 20, 20);     \
	EACH(OVER, 20, 24, 16);  \
	VST1   G16, (row)

// FINISH stores an element below the diagonal.
#define FINISH(row, sum) EACH(TIMES, 16, sum, 20); VST1 G20, (row)

TEXT ·laneDotNEON(SB), NOSPLIT, $0-112
	MOVD   a_base+0(FP), R0
	MOVD   a_len+8(FP), R3
	MOVD   b_base+24(FP), R1
	ZERO(8)
	REPEAT(R3, loop, done)
	VLD1.P 64(R0), G0
	VLD1.P 64(R1), G4
	EACH(MULADD, 4, 0, 8)
	UNTIL(R3, 8, loop, done)
	MOVD   $sums+48(FP), R2
	VST1   G8, (R2)
	RET

// Rows i to i+3 are found together, a column j at a time, so that they share the
// loads of row j. Past its diagonal a row reads on into the next, and its sum is
// not used.
TEXT ·laneCholeskyNEON(SB), NOSPLIT, $0-72
	MOVD l_base+0(FP), R0
	MOVD a_base+24(FP), R1
	MOVD diagonal_base+48(FP), R2
	MOVD diagonal_len+56(FP), R3
	SUB  R0, R1
	SCALAR($(1.0), V30)
	SPREAD(30, 24)
	MOVD R0, R9  // row i
	MOVD $0, R10 // i
	REPEAT(R3, block, done)
	MOVD R0, R8  // runs through the rows j
	MOVD $0, R11 // j

column:
	ADD    $1, R10, R12
	MOVD   R9, R4
	ADD    R12<<6, R4, R5
	ADD    $1, R12
	ADD    R12<<6, R5, R6
	ADD    $1, R12
	ADD    R12<<6, R6, R7
	ZERO(0); ZERO(4); ZERO(8); ZERO(12)
	MOVD   R11, R12
	REPEAT(R12, term, summed)
	VLD1.P 64(R8), G16
	SUBTRACT(R4, 0); SUBTRACT(R5, 4); SUBTRACT(R6, 8); SUBTRACT(R7, 12)
	UNTIL(R12, 1, term, summed)
	INCLUDE(R4, 0); INCLUDE(R5, 4); INCLUDE(R6, 8); INCLUDE(R7, 12)

	SUBS R10, R11, R12
	BGE  diagonal
	VLD1 (R8), G16
	FINISH(R4, 0)

below0:
	FINISH(R5, 4)

below1:
	FINISH(R6, 8)

below2:
	FINISH(R7, 12)
	ADD $64, R8
	ADD $1, R11
	B   column

diagonal:
	CBNZ R12, pivot1
	PIVOT(R4, 0)
	B    below0

pivot1:
	CMP $2, R12
	BGE pivot2
	PIVOT(R5, 4)
	B   below1

pivot2:
	BGT pivot3
	PIVOT(R6, 8)
	B   below2

pivot3:
	PIVOT(R7, 12)
	ADD $64, R7, R9
	ADD $4, R10
	UNTIL(R3, 32, block, done)
	RET

TEXT ·laneSolveNEON(SB), NOSPLIT, $0-48
	MOVD   x_base+0(FP), R0
	MOVD   x_len+8(FP), R3
	MOVD   l_base+24(FP), R1
	MOVD   $0, R4 // the row
	REPEAT(R3, row, done)
	ADD    R4<<6, R0, R2
	VLD1   (R2), G8
	MOVD   R0, R5
	MOVD   R4, R6
	REPEAT(R6, term, summed)
	VLD1.P 64(R1), G0
	VLD1.P 64(R5), G4
	EACH(MULSUB, 4, 0, 8)
	UNTIL(R6, 1, term, summed)
	VLD1.P 64(R1), G0
	EACH(TIMES, 0, 8, 8)
	VST1   G8, (R2)
	ADD    $1, R4
	UNTIL(R3, 8, row, done)
	RET

TEXT ·laneSolveTransposedNEON(SB), NOSPLIT, $0-48
	MOVD   x_base+0(FP), R0
	MOVD   x_len+8(FP), R3
	MOVD   l_base+24(FP), R1
	MOVD   l_len+32(FP), R2
	ADD    R2<<3, R1 // runs back through the starts of the rows
	REPEAT(R3, row, done)
	SUB    R3<<3, R1
	SUB    $8, R3, R6 // the values before the diagonal
	ADD    R6<<3, R0, R4
	ADD    R6<<3, R1, R5
	VLD1   (R4), G8
	VLD1   (R5), G0
	EACH(TIMES, 0, 8, 8)
	VST1   G8, (R4)
	MOVD   R0, R4
	MOVD   R1, R5
	REPEAT(R6, term, updated)
	VLD1.P 64(R5), G0
	VLD1   (R4), G4
	EACH(MULSUB, 8, 0, 4)
	VST1.P G4, 64(R4)
	UNTIL(R6, 8, term, updated)
	UNTIL(R3, 8, row, done)
	RET

TEXT ·laneRankTwoNEON(SB), NOSPLIT, $0-72
	MOVD   dst_base+0(FP), R0
	MOVD   a_base+24(FP), R1
	MOVD   a_len+32(FP), R3
	MOVD   b_base+48(FP), R2
	MOVD   $0, R4 // the row
	REPEAT(R3, row, done)
	ADD    R4<<6, R1, R5
	ADD    R4<<6, R2, R6
	VLD1   (R5), G12
	VLD1   (R6), G16
	MOVD   R1, R5
	MOVD   R2, R6
	MOVD   R4, R7
	REPEAT(R7, element, diagonal)
	VLD1.P 64(R5), G0
	VLD1.P 64(R6), G4
	EACH(TIMES, 12, 4, 8)
	EACH(MULADD, 16, 0, 8)
	VST1.P G8, 64(R0)
	UNTIL(R7, 1, element, diagonal)
	EACH(TIMES, 12, 16, 8)
	VST1.P G8, 64(R0)
	ADD    $1, R4
	UNTIL(R3, 8, row, done)
	RET
