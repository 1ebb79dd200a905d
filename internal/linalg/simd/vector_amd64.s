#include "go_asm.h"
#include "textflag.h"

// These loops serve AVX2 and AVX-512 alike. They end in narrower steps, not in
// a masked one, because a load cannot be served from a pending masked store.

// SWEEP applies STEP to entries AX = 0 to CX-1: sixteen or eight at a time, and then
// four, two and one. STEP takes an offset in bytes, a move, two scratch registers, and
// register 2 at that width. WIDEN runs once before the first 512-bit step.
#define SWEEP(STEP, WIDEN) \
	XORQ AX, AX; \
	CMPQ CX, $16; \
	JLT  narrow; \
	CMPB ·isa(SB), $const_avx512; \
	JEQ  wide; \
	MOVQ CX, R8; \
	ANDQ $-16, R8; \
sixteen: \
	STEP(0, VMOVUPD, Y0, Y1, Y2); \
	STEP(32, VMOVUPD, Y0, Y1, Y2); \
	STEP(64, VMOVUPD, Y0, Y1, Y2); \
	STEP(96, VMOVUPD, Y0, Y1, Y2); \
	ADDQ $16, AX; \
	CMPQ AX, R8; \
	JLT  sixteen; \
	JMP  narrow; \
wide: \
	WIDEN; \
	MOVQ CX, R8; \
	ANDQ $-8, R8; \
eight: \
	STEP(0, VMOVUPD, Z0, Z1, Z2); \
	ADDQ $8, AX; \
	CMPQ AX, R8; \
	JLT  eight; \
narrow: \
	MOVQ CX, R8; \
	ANDQ $-4, R8; \
	CMPQ AX, R8; \
	JGE  two; \
four: \
	STEP(0, VMOVUPD, Y0, Y1, Y2); \
	ADDQ $4, AX; \
	CMPQ AX, R8; \
	JLT  four; \
two: \
	TESTQ $2, CX; \
	JZ   one; \
	STEP(0, VMOVUPD, X0, X1, X2); \
	ADDQ $2, AX; \
one: \
	TESTQ $1, CX; \
	JZ   swept; \
	STEP(0, VMOVSD, X0, X1, X2); \
swept:

#define WIDEN_ALPHA VBROADCASTSD X2, Z2
#define NO_ALPHA NOP

#define AXPY(at, MOV, r, s, alpha) MOV at(SI)(AX*8), r; MOV at(DI)(AX*8), s; VFMADD231PD alpha, r, s; MOV s, at(DI)(AX*8)
#define SCALE(at, MOV, r, s, alpha) MOV at(SI)(AX*8), r; VMULPD alpha, r, r; MOV r, at(DI)(AX*8)
#define COPY(at, MOV, r, s, t) MOV at(SI)(AX*8), r; MOV r, at(DI)(AX*8)
#define MULTO(at, MOV, r, s, t) MOV at(SI)(AX*8), r; MOV at(DX)(AX*8), s; VMULPD s, r, r; MOV r, at(DI)(AX*8)
#define MULADD(at, MOV, r, s, t) MOV at(SI)(AX*8), r; MOV at(DX)(AX*8), s; MOV at(DI)(AX*8), t; VFMADD231PD s, r, t; MOV t, at(DI)(AX*8)

// func axpyAVX(y, x *float64, n int, alpha float64)
TEXT ·axpyAVX(SB), NOSPLIT, $0-32
	MOVQ         y+0(FP), DI
	MOVQ         x+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSD alpha+24(FP), Y2
	SWEEP(AXPY, WIDEN_ALPHA)
	VZEROUPPER
	RET

// func mulToAVX(dst, x, y *float64, n int)
TEXT ·mulToAVX(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), DX
	MOVQ n+24(FP), CX
	SWEEP(MULTO, NO_ALPHA)
	VZEROUPPER
	RET

// func mulAddAVX(dst, x, y *float64, n int)
TEXT ·mulAddAVX(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), DX
	MOVQ n+24(FP), CX
	SWEEP(MULADD, NO_ALPHA)
	VZEROUPPER
	RET

// func kroneckerAVX(dst, x *float64, nx int, y *float64, ny int)
TEXT ·kroneckerAVX(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ x+8(FP), DX
	MOVQ nx+16(FP), BX
	MOVQ y+24(FP), SI
	MOVQ ny+32(FP), CX

block:
	VBROADCASTSD (DX), Y2
	SWEEP(SCALE, WIDEN_ALPHA)
	ADDQ $8, DX
	LEAQ (DI)(CX*8), DI
	DECQ BX
	JNZ  block
	VZEROUPPER
	RET

// func copyPanelAVX(dst *float64, ldd int, src *float64, lds, rows, cols int)
TEXT ·copyPanelAVX(SB), NOSPLIT, $0-48
	MOVQ dst+0(FP), DI
	MOVQ ldd+8(FP), R9
	MOVQ src+16(FP), SI
	MOVQ lds+24(FP), R10
	MOVQ rows+32(FP), CX
	MOVQ cols+40(FP), BX

column:
	SWEEP(COPY, NO_ALPHA)
	LEAQ (DI)(R9*8), DI
	LEAQ (SI)(R10*8), SI
	DECQ BX
	JNZ  column
	VZEROUPPER
	RET

#define DOT(offset, r, sum) VMOVUPD offset(SI), r; VFMADD231PD offset(DI), r, sum
#define ADVANCE(n) ADDQ $(8*n), SI; ADDQ $(8*n), DI; SUBQ $n, CX

// func dotAVX(x, y *float64, n int) float64
TEXT ·dotAVX(SB), NOSPLIT, $0-32
	MOVQ   x+0(FP), SI
	MOVQ   y+8(FP), DI
	MOVQ   n+16(FP), CX
	VXORPD X0, X0, X0
	CMPQ   CX, $16
	JLT    four
	VXORPD X1, X1, X1
	VXORPD X2, X2, X2
	VXORPD X3, X3, X3
	CMPQ   CX, $64
	JLT    sixteen
	CMPB   ·isa(SB), $const_avx512
	JNE    sixteen

thirtytwo:
	DOT(0, Z4, Z0)
	DOT(64, Z5, Z1)
	DOT(128, Z6, Z2)
	DOT(192, Z7, Z3)
	ADVANCE(32)
	CMPQ          CX, $32
	JGE           thirtytwo
	VADDPD        Z1, Z0, Z0
	VADDPD        Z3, Z2, Z2
	VEXTRACTF64X4 $1, Z0, Y1
	VEXTRACTF64X4 $1, Z2, Y3
	CMPQ          CX, $16
	JLT           fold

sixteen:
	DOT(0, Y4, Y0)
	DOT(32, Y5, Y1)
	DOT(64, Y6, Y2)
	DOT(96, Y7, Y3)
	ADVANCE(16)
	CMPQ CX, $16
	JGE  sixteen

fold:
	VADDPD Y1, Y0, Y0
	VADDPD Y3, Y2, Y2
	VADDPD Y2, Y0, Y0

four:
	CMPQ CX, $4
	JLT  reduce
	DOT(0, Y4, Y0)
	ADVANCE(4)
	JMP  four

reduce:
	VEXTRACTF128 $1, Y0, X1
	VADDPD       X1, X0, X0
	TESTQ        $2, CX
	JZ           one
	DOT(0, X4, X0)
	ADVANCE(2)

one:
	VUNPCKHPD   X0, X0, X1
	VADDSD      X1, X0, X0
	TESTQ       CX, CX
	JZ          done
	VMOVSD      (SI), X4
	VFMADD231SD (DI), X4, X0

done:
	VMOVSD X0, ret+24(FP)
	VZEROUPPER
	RET

// transpose4AVX transposes four columns of at least four rows, in 4×4 blocks of
// which the last may overlap the one before.
//
// func transpose4AVX(dst *float64, ldd int, src *float64, lds, rows int)
TEXT ·transpose4AVX(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ ldd+8(FP), R8
	MOVQ src+16(FP), SI
	MOVQ lds+24(FP), R10
	MOVQ rows+32(FP), CX
	SHLQ $3, R8
	SHLQ $3, R10
	LEAQ (R8)(R8*2), R9
	LEAQ (R10)(R10*2), R11

block:
	VMOVUPD     (SI), X0
	VMOVUPD     (SI)(R10*1), X1
	VMOVUPD     16(SI), X2
	VMOVUPD     16(SI)(R10*1), X3
	VINSERTF128 $1, (SI)(R10*2), Y0, Y0
	VINSERTF128 $1, (SI)(R11*1), Y1, Y1
	VINSERTF128 $1, 16(SI)(R10*2), Y2, Y2
	VINSERTF128 $1, 16(SI)(R11*1), Y3, Y3
	VUNPCKLPD   Y1, Y0, Y4
	VUNPCKHPD   Y1, Y0, Y5
	VUNPCKLPD   Y3, Y2, Y6
	VUNPCKHPD   Y3, Y2, Y7
	VMOVUPD     Y4, (DI)
	VMOVUPD     Y5, (DI)(R8*1)
	VMOVUPD     Y6, (DI)(R8*2)
	VMOVUPD     Y7, (DI)(R9*1)
	ADDQ        $32, SI
	LEAQ        (DI)(R8*4), DI
	SUBQ        $4, CX
	JZ          done
	CMPQ        CX, $4
	JGE         block

	// Step back so that exactly four rows remain.
	SUBQ  $4, CX
	LEAQ  (SI)(CX*8), SI
	IMULQ R8, CX
	ADDQ  CX, DI
	MOVQ  $4, CX
	JMP   block

done:
	VZEROUPPER
	RET
