//go:build !purego

#include "textflag.h"
#include "neon_arm64.h"

// STREAM and END enclose a loop over groups, for slices in R0, R1 and so on. R3
// counts the values left.
#define STREAM \
	MOVD dst_base+0(FP), R0; \
	MOVD dst_len+8(FP), R3;  \
	REPEAT(R3, loop, done)

#define END UNTIL(R3, 8, loop, done); RET

// BINARY sets dst = a op b.
#define BINARY(op) \
	MOVD   a_base+24(FP), R1; \
	MOVD   b_base+48(FP), R2; \
	STREAM;                   \
	VLD1.P 64(R1), G0;        \
	VLD1.P 64(R2), G4;        \
	EACH(op, 4, 0, 0);        \
	VST1.P G0, 64(R0);        \
	END

// NEXT loads V31 with the next of expConstants.
#define NEXT VLD1R.P 8(R9), [V31.D2]

// HORNER takes two steps of a polynomial in G0, with the sum in G8.
#define HORNER \
	NEXT; SPREAD(31, 12); EACH(MULADD, 0, 8, 12); \
	NEXT; SPREAD(31, 8); EACH(MULADD, 0, 12, 8)

// EXP sets G8 to eˣ = 2ⁿ·eʳ for x in G0, by the method of gen/vector.go. It
// spoils G0, G4 and G12.
#define EXP \
	MOVD $·expConstants(SB), R9;                    \
	NEXT; WITH(MAXIMUM, 31, 0, 0);                  \
	NEXT; WITH(MINIMUM, 31, 0, 0);                  \
	NEXT; SPREAD(31, 4);                            \
	NEXT; WITH(MULADD, 31, 0, 4);                   \
	NEXT; WITH(MINUS, 31, 4, 8);                    \
	NEXT; WITH(MULSUB, 31, 8, 0);                   \
	NEXT; WITH(MULSUB, 31, 8, 0);                   \
	UNARY(SHIFT52, 4, 4);                           \
	NEXT; SPREAD(31, 8);                            \
	HORNER; HORNER; HORNER; HORNER; HORNER; HORNER; \
	EACH(TIMES, 4, 8, 8)

// DECAY sets G16 to s = √G0, capped at V30, and G8 to e⁻ˢ.
#define DECAY \
	UNARY(ROOT, 0, 16);        \
	WITH(MINIMUM, 30, 16, 16); \
	UNARY(NEGATE, 16, 0);      \
	EXP

TEXT ·addNEON(SB), NOSPLIT, $0-72
	BINARY(PLUS)

TEXT ·mulNEON(SB), NOSPLIT, $0-72
	BINARY(TIMES)

TEXT ·divNEON(SB), NOSPLIT, $0-72
	BINARY(OVER)

TEXT ·addMulNEON(SB), NOSPLIT, $0-72
	MOVD   a_base+24(FP), R1
	MOVD   b_base+48(FP), R2
	STREAM
	VLD1.P 64(R1), G0
	VLD1.P 64(R2), G4
	VLD1   (R0), G8
	EACH(MULADD, 4, 0, 8)
	VST1.P G8, 64(R0)
	END

TEXT ·addScaledNEON(SB), NOSPLIT, $0-56
	MOVD   a_base+24(FP), R1
	SCALAR(scale+48(FP), V30)
	STREAM
	VLD1.P 64(R1), G0
	VLD1   (R0), G4
	WITH(MULADD, 30, 0, 4)
	VST1.P G4, 64(R0)
	END

TEXT ·affineNEON(SB), NOSPLIT, $0-64
	MOVD   a_base+24(FP), R1
	SCALAR(scale+48(FP), V30)
	SCALAR(shift+56(FP), V29)
	STREAM
	VLD1.P 64(R1), G0
	SPREAD(29, 4)
	WITH(MULADD, 30, 0, 4)
	VST1.P G4, 64(R0)
	END

TEXT ·blendNEON(SB), NOSPLIT, $0-88
	MOVD   a_base+24(FP), R1
	MOVD   b_base+48(FP), R2
	SCALAR(s+72(FP), V30)
	SCALAR(t+80(FP), V29)
	STREAM
	VLD1.P 64(R1), G0
	VLD1.P 64(R2), G4
	WITH(TIMES, 30, 0, 0)
	WITH(MULADD, 29, 4, 0)
	VST1.P G0, 64(R0)
	END

TEXT ·stepNEON(SB), NOSPLIT, $0-64
	MOVD   a_base+24(FP), R1
	SCALAR(scale+48(FP), V30)
	SCALAR(shift+56(FP), V29)
	STREAM
	VLD1.P 64(R1), G0
	UNARY(POSITIVE, 0, 0)
	WITH(BITAND, 30, 0, 0)
	WITH(PLUS, 29, 0, 0)
	VST1.P G0, 64(R0)
	END

TEXT ·sqrtNEON(SB), NOSPLIT, $0-48
	MOVD   a_base+24(FP), R1
	STREAM
	VLD1.P 64(R1), G0
	UNARY(ROOT, 0, 0)
	VST1.P G0, 64(R0)
	END

TEXT ·expNEON(SB), NOSPLIT, $0-48
	MOVD   a_base+24(FP), R1
	STREAM
	VLD1.P 64(R1), G0
	EXP
	VST1.P G8, 64(R0)
	END

TEXT ·expRootNEON(SB), NOSPLIT, $0-72
	MOVD   slope_base+24(FP), R1
	MOVD   a_base+48(FP), R2
	SCALAR($(710.0), V30)
	SCALAR($(1e-50), V29)
	SCALAR($(-2.0), V28)
	STREAM
	VLD1.P 64(R2), G0
	DECAY
	WITH(MAXIMUM, 29, 16, 16)
	WITH(TIMES, 28, 16, 16)
	EACH(OVER, 16, 8, 16)
	VST1.P G16, 64(R1)
	VST1.P G8, 64(R0)
	END

TEXT ·polyExpRootNEON(SB), NOSPLIT, $0-88
	MOVD slope_base+24(FP), R1
	MOVD a_base+48(FP), R2
	SCALAR($(710.0), V30)
	SCALAR(scale+72(FP), V29)
	SCALAR(square+80(FP), V28)
	SCALAR($(1.0), V27)

	// The slope is scale·(square − ½ − square·s/2)·e⁻ˢ = (V26 − V25·s)·e⁻ˢ.
	SCALAR($(0.5), V25)
	ONE(MINUS, 25, 28, 26)
	ONE(TIMES, 29, 26, 26)
	ONE(TIMES, 28, 25, 25)
	ONE(TIMES, 29, 25, 25)

	STREAM
	VLD1.P 64(R2), G0
	WITH(TIMES, 29, 0, 0)
	DECAY
	SPREAD(26, 0)
	WITH(MULSUB, 25, 16, 0)
	EACH(TIMES, 8, 0, 0)
	VST1.P G0, 64(R1)
	SPREAD(27, 0)
	WITH(MULADD, 28, 16, 0)
	SPREAD(27, 4)
	EACH(MULADD, 16, 0, 4)
	EACH(TIMES, 8, 4, 4)
	VST1.P G4, 64(R0)
	END
