// A group of eight numbers fills four registers. Loads and stores name it Gn,
// and arithmetic just n, after its first register.
#define G0 [V0.D2, V1.D2, V2.D2, V3.D2]
#define G4 [V4.D2, V5.D2, V6.D2, V7.D2]
#define G8 [V8.D2, V9.D2, V10.D2, V11.D2]
#define G12 [V12.D2, V13.D2, V14.D2, V15.D2]
#define G16 [V16.D2, V17.D2, V18.D2, V19.D2]
#define G20 [V20.D2, V21.D2, V22.D2, V23.D2]
#define G24 [V24.D2, V25.D2, V26.D2, V27.D2]

// Go's assembler lacks most vector arithmetic, so these are the encodings for
// two doubles. As elsewhere in Go, the operands are m, n, d.
#define PLUS 0x4E60D400     // FADD: d = n + m
#define MINUS 0x4EE0D400    // FSUB: d = n − m
#define TIMES 0x6E60DC00    // FMUL: d = n·m
#define OVER 0x6E60FC00     // FDIV: d = n/m
#define MULADD 0x4E60CC00   // FMLA: d += n·m
#define MULSUB 0x4EE0CC00   // FMLS: d −= n·m
#define MULADD0 0x4FC01000  // FMLA: d += n·m[0]
#define MULADD1 0x4FC01800  // FMLA: d += n·m[1]
#define MAXIMUM 0x4E60F400  // FMAX, which keeps NaN
#define MINIMUM 0x4EE0F400  // FMIN, likewise
#define BITAND 0x4E201C00   // AND
#define BITOR 0x4EA01C00    // ORR
#define BITXOR 0x6E201C00   // EOR
#define ROOT 0x6EE1F800     // FSQRT: d = √n
#define POSITIVE 0x4EE0C800 // FCMGT: d is all ones where n > 0
#define NEGATE 0x6EE0F800   // FNEG: d = −n
#define SHIFT52 0x4F745400  // SHL: d = n << 52

#define ONE(op, m, n, d) WORD $(op | (m)<<16 | (n)<<5 | (d))

// EACH works on three groups. In WITH, m is one register; UNARY has no m.
#define EACH(op, m, n, d) ONE(op, m, n, d); ONE(op, m+1, n+1, d+1); ONE(op, m+2, n+2, d+2); ONE(op, m+3, n+3, d+3)
#define WITH(op, m, n, d) ONE(op, m, n, d); ONE(op, m, n+1, d+1); ONE(op, m, n+2, d+2); ONE(op, m, n+3, d+3)
#define UNARY(op, n, d) WITH(op, 0, n, d)

#define ZERO(d) EACH(BITXOR, d, d, d)

// SPREAD copies register m to all of group d.
#define SPREAD(m, d) ONE(BITOR, m, m, d); ONE(BITOR, m, m, d+1); ONE(BITOR, m, m, d+2); ONE(BITOR, m, m, d+3)

// SCALAR sets both halves of register v to an argument or a constant. It spoils V31.
#define SCALAR(x, v) FMOVD x, F31; VDUP V31.D[0], v.D2

// REPEAT and UNTIL enclose a loop that counts register n down to 0 in steps.
#define REPEAT(n, top, end) CBZ n, end; top:
#define UNTIL(n, step, top, end) SUBS $step, n; BGT top; end:
