//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "neon_arm64.h"

// COLUMN is the bytes in a column of a tile or strip.
#define COLUMN (8*const_Side)

// ADDTO adds V31 times a group of sums to the tile at R8, and moves to its next column.
#define ADDTO(sums) VLD1 (R8), G24; WITH(MULADD, 31, sums, 24); VST1.P G24, (R8)(R9)

// The tile is made in blocks of 8 rows and 6 columns, which take 24 registers.
TEXT ·tileProductNEON(SB), NOSPLIT, $0-80
	MOVD dst_base+0(FP), R0
	MOVD a_base+24(FP), R1
	MOVD a_len+32(FP), R3
	MOVD b_base+48(FP), R2
	SCALAR(scale+72(FP), V31)
	MOVD $COLUMN, R9
	MOVD $const_Side, R10
	REPEAT(R10, columns, done)
	MOVD $0, R4 // the block's first row, in bytes

block:
	ZERO(0); ZERO(4); ZERO(8); ZERO(12); ZERO(16); ZERO(20)
	ADD    R4, R1, R5
	MOVD   R2, R6
	MOVD   R3, R7
	REPEAT(R7, term, summed)
	VLD1.P (R5)(R9), G24
	VLD1.P (R6)(R9), [V28.D2, V29.D2, V30.D2]
	WITH(MULADD0, 28, 24, 0); WITH(MULADD1, 28, 24, 4)
	WITH(MULADD0, 29, 24, 8); WITH(MULADD1, 29, 24, 12)
	WITH(MULADD0, 30, 24, 16); WITH(MULADD1, 30, 24, 20)
	UNTIL(R7, const_Side, term, summed)
	ADD    R4, R0, R8
	ADDTO(0); ADDTO(4); ADDTO(8); ADDTO(12); ADDTO(16); ADDTO(20)
	ADD    $64, R4
	CMP    R9, R4
	BLT    block

	ADD $(6*COLUMN), R0
	ADD $(6*8), R2
	UNTIL(R10, 6, columns, done)
	RET

// A column of x is three groups.
TEXT ·tileSolveNEON(SB), NOSPLIT, $0-48
	MOVD x_base+0(FP), R0
	MOVD l_base+24(FP), R1
	MOVD $COLUMN, R9
	SCALAR($(1.0), V30)
	MOVD $0, R4 // the column

column:
	MADD    R4, R0, R9, R2
	VLD1.P  64(R2), G0; VLD1.P 64(R2), G4; VLD1 (R2), G8
	MOVD    R0, R5
	ADD     R4<<3, R1, R6
	MOVD    R4, R7
	REPEAT(R7, term, summed)
	VLD1R.P (R6)(R9), [V31.D2]
	VLD1.P  64(R5), G12; VLD1.P 64(R5), G16; VLD1.P 64(R5), G20
	WITH(MULSUB, 31, 12, 0); WITH(MULSUB, 31, 16, 4); WITH(MULSUB, 31, 20, 8)
	UNTIL(R7, 1, term, summed)
	VLD1R   (R6), [V31.D2]
	ONE(OVER, 31, 30, 31)
	WITH(TIMES, 31, 0, 0); WITH(TIMES, 31, 4, 4); WITH(TIMES, 31, 8, 8)
	VST1.P  G0, 64(R5); VST1.P G4, 64(R5); VST1 G8, (R5)
	ADD     $1, R4
	CMP     $const_Side, R4
	BLT     column
	RET
