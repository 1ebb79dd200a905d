// The kernel of ReflectColumns, for any vector width. The including file defines what
// tile_amd64.h and doubled_amd64.h need, and FOLD, which adds the lanes of H0 into those of Y0.
//
// A column is R11 rows in whole vectors, and a last vector under the mask. Registers, with
// strides in entries:
//
//	DI  dst    SI  src    BX   w      DX   heads
//	R8  ldd    R9  lds    R10  ldw    R12  columns left

// TOTAL leaves the sum of the lanes of H0 in X0.
#define TOTAL \
	FOLD; \
	VEXTRACTF128 $1, Y0, X1; \
	VADDPD X1, X0, X0; \
	VUNPCKHPD X0, X0, X1; \
	VADDSD X1, X0, X0

#define REFLECT \
	MOVQ dst+0(FP), DI; \
	MOVQ src+8(FP), SI; \
	MOVQ w+16(FP), BX; \
	MOVQ heads+24(FP), DX; \
	MOVQ ldd+32(FP), R8; \
	MOVQ lds+40(FP), R9; \
	MOVQ ldw+48(FP), R10; \
	MOVQ rows+56(FP), R11; \
	MOVQ cols+64(FP), R12; \
	DECQ R11; \
	MOVQ R11, R13; \
	ANDQ $(LANES-1), R13; \
	INCQ R13; \
	MASK; \
	ANDQ $-LANES, R11; \
column: \
	LOADM((SI)(R11*8), H2); \
	LOADM(8(BX)(R11*8), H3); \
	VMULPD H2, H3, H0; \
	XORQ AX, AX; \
	JMP  summed; \
sum: \
	VMOVUPD (SI)(AX*8), H1; \
	VFMADD231PD 8(BX)(AX*8), H1, H0; \
	ADDQ $LANES, AX; \
summed: \
	CMPQ AX, R11; \
	JLT  sum; \
	TOTAL; \
	VMOVSD (BX), X4; \
	VMOVSD (DX), X5; \
	VFMADD231SD X4, X5, X0; \
	VFNMADD231SD X4, X0, X5; \
	VMOVSD X5, (DX); \
	VBROADCASTSD X0, H0; \
	VFNMADD231PD H3, H0, H2; \
	STOREM(H2, (DI)(R11*8)); \
	XORQ AX, AX; \
	JMP  updated; \
update: \
	VMOVUPD (SI)(AX*8), H1; \
	VFNMADD231PD 8(BX)(AX*8), H0, H1; \
	VMOVUPD H1, (DI)(AX*8); \
	ADDQ $LANES, AX; \
updated: \
	CMPQ AX, R11; \
	JLT  update; \
	LEAQ (DI)(R8*8), DI; \
	LEAQ (SI)(R9*8), SI; \
	LEAQ (BX)(R10*8), BX; \
	ADDQ $8, DX; \
	DECQ R12; \
	JNZ  column; \
	VZEROUPPER; \
	RET
