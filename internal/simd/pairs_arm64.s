//go:build !purego

#include "textflag.h"
#include "neon_arm64.h"

// RUN starts a loop over the R4 runs at R3, for a in R1 and b in R2. It leaves
// the left group's number in R5 and its values in G0, the first right group's
// number in R6 and its address in R8, and the number of right groups in R7.
#define RUN \
	REPEAT(R4, run, done); \
	MOVW.P 4(R3), R5;      \
	MOVW.P 4(R3), R6;      \
	MOVW.P 4(R3), R7;      \
	SUB    R6, R7;         \
	ADD    R5<<6, R1, R8;  \
	VLD1   (R8), G0;       \
	ADD    R6<<6, R2, R8

// FORWARD and STORE enclose code that makes G8 from a[left] in G0 and b[right] in G4.
#define FORWARD \
	MOVD   dst_base+0(FP), R0;   \
	MOVD   a_base+24(FP), R1;    \
	MOVD   b_base+48(FP), R2;    \
	MOVD   runs_base+72(FP), R3; \
	MOVD   runs_len+80(FP), R4;  \
	RUN;                         \
	REPEAT(R7, pair, paired);    \
	VLD1.P 64(R8), G4

#define STORE \
	VST1.P G8, 64(R0);          \
	UNTIL(R7, 1, pair, paired); \
	UNTIL(R4, 1, run, done);    \
	RET

// BACKWARD and GATHER enclose code that has G0 and G4 likewise, and the weight in
// G8. It adds da's share to G12, and db's to G16. As da may be db, it is read
// only once the run is over.
#define BACKWARD \
	MOVD   da_base+0(FP), R9;      \
	MOVD   db_base+24(FP), R10;    \
	MOVD   weight_base+48(FP), R0; \
	MOVD   a_base+72(FP), R1;      \
	MOVD   b_base+96(FP), R2;      \
	MOVD   runs_base+120(FP), R3;  \
	MOVD   runs_len+128(FP), R4;   \
	RUN;                           \
	ADD    R5<<6, R9, R5;          \
	ADD    R6<<6, R10, R6;         \
	ZERO(12);                      \
	REPEAT(R7, pair, paired);      \
	VLD1.P 64(R8), G4;             \
	VLD1.P 64(R0), G8;             \
	VLD1   (R6), G16

#define GATHER \
	VST1.P G16, 64(R6);         \
	UNTIL(R7, 1, pair, paired); \
	VLD1   (R5), G16;           \
	EACH(PLUS, 12, 16, 16);     \
	VST1   G16, (R5);           \
	UNTIL(R4, 1, run, done);    \
	RET

TEXT ·pairSumNEON(SB), NOSPLIT, $0-96
	FORWARD
	EACH(PLUS, 4, 0, 8)
	STORE

TEXT ·pairProductNEON(SB), NOSPLIT, $0-96
	FORWARD
	EACH(TIMES, 4, 0, 8)
	STORE

TEXT ·pairSquareNEON(SB), NOSPLIT, $0-96
	FORWARD
	EACH(MINUS, 4, 0, 4)
	EACH(TIMES, 4, 4, 8)
	STORE

TEXT ·addPairSquareNEON(SB), NOSPLIT, $0-96
	FORWARD
	VLD1 (R0), G8
	EACH(MINUS, 4, 0, 4)
	EACH(MULADD, 4, 4, 8)
	STORE

TEXT ·pairSumBackNEON(SB), NOSPLIT, $0-144
	BACKWARD
	EACH(PLUS, 8, 12, 12)
	EACH(PLUS, 8, 16, 16)
	GATHER

TEXT ·pairProductBackNEON(SB), NOSPLIT, $0-144
	BACKWARD
	EACH(MULADD, 4, 8, 12)
	EACH(MULADD, 0, 8, 16)
	GATHER

TEXT ·pairSquareBackNEON(SB), NOSPLIT, $0-144
	BACKWARD
	EACH(MINUS, 4, 0, 4)
	EACH(PLUS, 8, 8, 8)
	EACH(MULADD, 4, 8, 12)
	EACH(MULSUB, 4, 8, 16)
	GATHER
