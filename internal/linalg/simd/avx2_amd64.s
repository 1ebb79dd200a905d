#include "go_asm.h"
#include "textflag.h"

// A mask is a window on four set lanes followed by four clear ones.
DATA masks<>+0(SB)/8, $-1
DATA masks<>+8(SB)/8, $-1
DATA masks<>+16(SB)/8, $-1
DATA masks<>+24(SB)/8, $-1
GLOBL masks<>(SB), RODATA|NOPTR, $64

#define LANES 4
#define LOG_LANES 2
#define A0 Y12
#define A1 Y13
#define B0 Y14
#define MASK LEAQ masks<>+32(SB), CX; NEGQ R13; VMOVDQU (CX)(R13*8), Y15
#define LOADM(from, to) VMASKMOVPD from, Y15, to
#define STOREM(from, to) VMASKMOVPD from, Y15, to
#define CLEAR(v) VXORPD v, v, v

#define COLS1(OP) OP((BX), Y0, Y1, none)
#define COLS2(OP) COLS1(OP); OP((BX)(R8*1), Y2, Y3, none)
#define COLS3(OP) COLS2(OP); OP((BX)(R8*2), Y4, Y5, none)
#define COLS4(OP) COLS3(OP); OP((BX)(R9*1), Y6, Y7, none)
#define COLS5(OP) COLS4(OP); OP((R10), Y8, Y9, none)
#define COLS6(OP) COLS5(OP); OP((R10)(R8*1), Y10, Y11, none)

#include "tile_amd64.h"

// func multiplyAVX2(t *tile)
TEXT ·multiplyAVX2(SB), NOSPLIT, $0-8
	MOVQ t+0(FP), DI
	DISPATCH

// func dot4AVX2(sums *[4]float64, x, a *float64, lda, n int)
TEXT ·dot4AVX2(SB), NOSPLIT, $0-40
	MOVQ sums+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ a+16(FP), BX
	MOVQ lda+24(FP), R8
	MOVQ n+32(FP), DX
	DOT4(Y0, Y1, Y2, Y3)
	REDUCE4
	VZEROUPPER
	RET

HIGH1(tile4x1<>, 1, COLS1)
HIGH1(tile4x2<>, 2, COLS2)
HIGH1(tile4x3<>, 3, COLS3)
HIGH1(tile4x4<>, 4, COLS4)
HIGH1(tile4x5<>, 5, COLS5)
HIGH1(tile4x6<>, 6, COLS6)

HIGH2(tile8x1<>, 1, COLS1)
HIGH2(tile8x2<>, 2, COLS2)
HIGH2(tile8x3<>, 3, COLS3)
HIGH2(tile8x4<>, 4, COLS4)
HIGH2(tile8x5<>, 5, COLS5)
HIGH2(tile8x6<>, 6, COLS6)

GLOBL table<>(SB), RODATA, $128

#define H0 Y0
#define H1 Y1
#define H2 Y2
#define H3 Y3
#define L0 Y4
#define L1 Y5
#define L2 Y6
#define L3 Y7
#define AHI Y8
#define ALO Y9
#define BHI Y10
#define BLO Y11
#define T0 Y12
#define T1 Y13
#define T2 Y14

#include "doubled_amd64.h"

// func multiplyDoubledAVX2(p *doubledProduct)
TEXT ·multiplyDoubledAVX2(SB), NOSPLIT, $56-8
	MOVQ p+0(FP), DI
	PRODUCT

// func mulDoubledAVX2(n int, dst, x, y *Parts, add bool)
TEXT ·mulDoubledAVX2(SB), NOSPLIT, $0-33
	MOVQ    n+0(FP), R13
	MOVQ    dst+8(FP), DI
	MOVQ    x+16(FP), SI
	MOVQ    y+24(FP), BX
	MOVBLZX add+32(FP), R12
	ENTRYWISE

#define FOLD NOP

#include "reflect_amd64.h"

// func reflectAVX2(dst, src, w, heads *float64, ldd, lds, ldw, rows, cols int)
TEXT ·reflectAVX2(SB), NOSPLIT, $0-72
	REFLECT

#define PRESENT(y) VCMPPD $7, y, y, Y15
#define POSITIVE(w) VCMPPD $0x1e, H3, w, T0; VANDPD T0, Y15, Y15
#define KEEP(v) VANDPD Y15, v, v

#include "data_amd64.h"

// func rowDotsAVX2(x *float64, n, width int, a, b, c *Rows)
TEXT ·rowDotsAVX2(SB), NOSPLIT, $0-48
	ROW_DOTS

// func addRowsAVX2(x *float64, n, width int, a, b, c *Rows)
TEXT ·addRowsAVX2(SB), NOSPLIT, $0-48
	ADD_ROWS

// func movedDotsAVX2(x *float64, n, width int, a, b, c *float64, i, j, k *int32, p, q, r *float64)
TEXT ·movedDotsAVX2(SB), NOSPLIT, $0-96
	MOVED_DOTS

// func addAllRowsAVX2(x *float64, n, width int, a, b, c *float64, i, j, k *int32, p, q, r *float64)
TEXT ·addAllRowsAVX2(SB), NOSPLIT, $0-96
	ADD_ALL_ROWS

// func weighAVX2(p *Weighing, m, y, w *float64, n int) float64
TEXT ·weighAVX2(SB), NOSPLIT, $0-48
	WEIGH
