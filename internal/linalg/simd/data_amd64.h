// The kernels that pass over a data tensor, for any vector width. The including file defines what
// reflect_amd64.h needs, and:
//
//	PRESENT(y)   selects the lanes where y is not NaN
//	POSITIVE(w)  leaves selected only those where w is above H3, which is zero
//	KEEP(v)      clears the other lanes of v

// THREE_ROWS starts a kernel on CX entries at DI, and three Rows. Registers:
//
//	R8, R9, R10    their indices      DX  the width in bytes
//	R11, R12, R13  their tables       AX, BX, SI  their rows; R14 runs along them
#define THREE_ROWS \
	MOVQ x+0(FP), DI; \
	MOVQ n+8(FP), CX; \
	MOVQ width+16(FP), DX; \
	SHLQ $3, DX; \
	MOVQ a+24(FP), AX; \
	MOVQ Rows_Data(AX), R11; \
	MOVQ Rows_Index(AX), R8; \
	MOVQ b+32(FP), AX; \
	MOVQ Rows_Data(AX), R12; \
	MOVQ Rows_Index(AX), R9; \
	MOVQ c+40(FP), AX; \
	MOVQ Rows_Data(AX), R13; \
	MOVQ Rows_Index(AX), R10; \
	LEAQ (DI)(CX*8), DI; \
	LEAQ (R8)(CX*4), R8; \
	LEAQ (R9)(CX*4), R9; \
	LEAQ (R10)(CX*4), R10; \
	NEGQ CX

#define PICK(index, table, row) MOVL (index)(CX*4), row; IMULQ DX, row; ADDQ table, row
#define NEXT_ROWS PICK(R8, R11, AX); PICK(R9, R12, BX); PICK(R10, R13, SI)

#define ROW_DOTS \
	THREE_ROWS; \
entry: \
	NEXT_ROWS; \
	VMOVUPD (AX), H0; \
	VMULPD (BX), H0, H0; \
	VMULPD (SI), H0, H0; \
	MOVQ $(8*LANES), R14; \
	CMPQ R14, DX; \
	JGE  summed; \
along: \
	VMOVUPD (AX)(R14*1), H1; \
	VMULPD (BX)(R14*1), H1, H1; \
	VFMADD231PD (SI)(R14*1), H1, H0; \
	ADDQ $(8*LANES), R14; \
	CMPQ R14, DX; \
	JLT  along; \
summed: \
	TOTAL; \
	VADDSD (DI)(CX*8), X0, X0; \
	VMOVSD X0, (DI)(CX*8); \
	INCQ CX; \
	JNZ  entry; \
	VZEROUPPER; \
	RET

#define ADD_ROWS \
	THREE_ROWS; \
entry: \
	NEXT_ROWS; \
	VBROADCASTSD (DI)(CX*8), H0; \
	XORQ R14, R14; \
along: \
	VMULPD (BX)(R14*1), H0, H1; \
	VMOVUPD (SI)(R14*1), H2; \
	VFMADD213PD (AX)(R14*1), H2, H1; \
	VMOVUPD H1, (AX)(R14*1); \
	ADDQ $(8*LANES), R14; \
	CMPQ R14, DX; \
	JLT  along; \
	INCQ CX; \
	JNZ  entry; \
	VZEROUPPER; \
	RET

// SIX_ROWS starts a kernel on three Rows a, b and c, each with a second table of the same shape. It is as THREE_ROWS, but
// R11, R12 and R13 hold how far the second tables lie from the first, and R14 is where the row of a ends.
#define SIX_ROWS \
	MOVQ x+0(FP), DI; \
	MOVQ n+8(FP), CX; \
	MOVQ width+16(FP), DX; \
	SHLQ $3, DX; \
	MOVQ i+48(FP), R8; \
	MOVQ j+56(FP), R9; \
	MOVQ k+64(FP), R10; \
	MOVQ p+72(FP), R11; \
	MOVQ q+80(FP), R12; \
	MOVQ r+88(FP), R13; \
	SUBQ a+24(FP), R11; \
	SUBQ b+32(FP), R12; \
	SUBQ c+40(FP), R13; \
	LEAQ (DI)(CX*8), DI; \
	LEAQ (R8)(CX*4), R8; \
	LEAQ (R9)(CX*4), R9; \
	LEAQ (R10)(CX*4), R10; \
	NEGQ CX

#define NEXT_SIX PICK(R8, a+24(FP), AX); PICK(R9, b+32(FP), BX); PICK(R10, c+40(FP), SI); LEAQ (AX)(DX*1), R14
#define LOAD_THREE VMOVUPD (AX), H1; VMOVUPD (BX), H2; VMOVUPD (SI), H3
#define ALONG_SIX ADDQ $(8*LANES), AX; ADDQ $(8*LANES), BX; ADDQ $(8*LANES), SI; CMPQ AX, R14; JCS along

#define MOVED_DOTS \
	SIX_ROWS; \
entry: \
	NEXT_SIX; \
	CLEAR(H0); \
along: \
	LOAD_THREE; \
	VMULPD (AX)(R11*1), H2, L1; \
	VFMADD231PD (BX)(R12*1), H1, L1; \
	VMULPD H2, H1, H1; \
	VFMADD231PD L1, H3, H0; \
	VFMADD231PD (SI)(R13*1), H1, H0; \
	ALONG_SIX; \
	TOTAL; \
	VMOVSD X0, (DI)(CX*8); \
	INCQ CX; \
	JNZ  entry; \
	VZEROUPPER; \
	RET

#define ADD_ALL_ROWS \
	SIX_ROWS; \
entry: \
	NEXT_SIX; \
	VBROADCASTSD (DI)(CX*8), H0; \
along: \
	LOAD_THREE; \
	VMULPD H0, H1, L1; \
	VMULPD H0, H2, L2; \
	VFMADD213PD (SI)(R13*1), L1, H2; \
	VFMADD213PD (BX)(R12*1), H3, L1; \
	VFMADD213PD (AX)(R11*1), H3, L2; \
	VMOVUPD H2, (SI)(R13*1); \
	VMOVUPD L1, (BX)(R12*1); \
	VMOVUPD L2, (AX)(R11*1); \
	ALONG_SIX; \
	INCQ CX; \
	JNZ  entry; \
	VZEROUPPER; \
	RET

// RESIDUAL leaves Data·y − m in H1 for the vector at AX, and selects the lanes that are present.
#define RESIDUAL \
	PREFETCHT0 1024(SI)(AX*8); \
	VMOVUPD (SI)(AX*8), H1; \
	PRESENT(H1); \
	VFMSUB213PD (DI)(AX*8), L1, H1

#define ADVANCE(label) VMOVUPD H1, (DI)(AX*8); ADDQ $LANES, AX; CMPQ AX, CX; JLT label

// WEIGH takes a positive multiple of LANES entries. H0 and L2 take turns to sum the squares.
#define WEIGH \
	MOVQ p+0(FP), BX; \
	MOVQ m+8(FP), DI; \
	MOVQ y+16(FP), SI; \
	MOVQ w+24(FP), DX; \
	MOVQ n+32(FP), CX; \
	VBROADCASTSD Weighing_Data(BX), L1; \
	CLEAR(H0); CLEAR(H3); CLEAR(L2); \
	XORQ AX, AX; \
	TESTQ DX, DX; \
	JNZ  weights; \
plain: \
	RESIDUAL; \
	KEEP(H1); \
	VFMADD231PD H1, H1, H0; \
	VMOVAPD H0, H2; VMOVAPD L2, H0; VMOVAPD H2, L2; \
	ADVANCE(plain); \
	JMP  done; \
weights: \
	VBROADCASTSD Weighing_Weight(BX), L3; \
	VBROADCASTSD Weighing_Most(BX), AHI; \
	MOVBLZX Weighing_Twice(BX), R8; \
weighted: \
	RESIDUAL; \
	VMOVUPD (DX)(AX*8), H2; \
	POSITIVE(H2); \
	VMULPD L3, H2, H2; \
	VMINPD AHI, H2, H2; \
	KEEP(H1); \
	KEEP(H2); \
	VMULPD H2, H1, H1; \
	VFMADD231PD H1, H1, H0; \
	TESTQ R8, R8; \
	JZ   once; \
	VMULPD H2, H1, H1; \
once: \
	ADVANCE(weighted); \
done: \
	VADDPD L2, H0, H0; \
	TOTAL; \
	VMOVSD X0, ret+40(FP); \
	VZEROUPPER; \
	RET
