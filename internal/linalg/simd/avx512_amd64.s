#include "go_asm.h"
#include "textflag.h"

#define LANES 8
#define LOG_LANES 3
#define A0 Z24
#define A1 Z25
#define A2 Z26
#define B0 Z27
#define MASK XORL CX, CX; BTSL R13, CX; DECL CX; KMOVW CX, K1
#define LOADM(from, to) VMOVUPD.Z from, K1, to
#define STOREM(from, to) VMOVUPD from, K1, to
#define CLEAR(v) VPXORQ v, v, v
#define HALVE(z, y) VEXTRACTF64X4 $1, z, Y4; VADDPD Y4, y, y

#define COLS1(OP) OP((BX), Z0, Z1, Z2)
#define COLS2(OP) COLS1(OP); OP((BX)(R8*1), Z3, Z4, Z5)
#define COLS3(OP) COLS2(OP); OP((BX)(R8*2), Z6, Z7, Z8)
#define COLS4(OP) COLS3(OP); OP((BX)(R9*1), Z9, Z10, Z11)
#define COLS5(OP) COLS4(OP); OP((R10), Z12, Z13, Z14)
#define COLS6(OP) COLS5(OP); OP((R10)(R8*1), Z15, Z16, Z17)
#define COLS7(OP) COLS6(OP); OP((R10)(R8*2), Z18, Z19, Z20)
#define COLS8(OP) COLS7(OP); OP((R10)(R9*1), Z21, Z22, Z23)

#include "tile_amd64.h"

// func multiplyAVX512(t *tile)
TEXT ·multiplyAVX512(SB), NOSPLIT, $0-8
	MOVQ t+0(FP), DI
	DISPATCH

// func dot4AVX512(sums *[4]float64, x, a *float64, lda, n int)
TEXT ·dot4AVX512(SB), NOSPLIT, $0-40
	MOVQ sums+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ a+16(FP), BX
	MOVQ lda+24(FP), R8
	MOVQ n+32(FP), DX
	DOT4(Z0, Z1, Z2, Z3)
	HALVE(Z0, Y0)
	HALVE(Z1, Y1)
	HALVE(Z2, Y2)
	HALVE(Z3, Y3)
	REDUCE4
	VZEROUPPER
	RET

HIGH1(tile8x1<>, 1, COLS1)
HIGH1(tile8x2<>, 2, COLS2)
HIGH1(tile8x3<>, 3, COLS3)
HIGH1(tile8x4<>, 4, COLS4)
HIGH1(tile8x5<>, 5, COLS5)
HIGH1(tile8x6<>, 6, COLS6)
HIGH1(tile8x7<>, 7, COLS7)
HIGH1(tile8x8<>, 8, COLS8)

HIGH2(tile16x1<>, 1, COLS1)
HIGH2(tile16x2<>, 2, COLS2)
HIGH2(tile16x3<>, 3, COLS3)
HIGH2(tile16x4<>, 4, COLS4)
HIGH2(tile16x5<>, 5, COLS5)
HIGH2(tile16x6<>, 6, COLS6)
HIGH2(tile16x7<>, 7, COLS7)
HIGH2(tile16x8<>, 8, COLS8)

HIGH3(tile24x1<>, 1, COLS1)
HIGH3(tile24x2<>, 2, COLS2)
HIGH3(tile24x3<>, 3, COLS3)
HIGH3(tile24x4<>, 4, COLS4)
HIGH3(tile24x5<>, 5, COLS5)
HIGH3(tile24x6<>, 6, COLS6)
HIGH3(tile24x7<>, 7, COLS7)
HIGH3(tile24x8<>, 8, COLS8)

GLOBL table<>(SB), RODATA, $192

#define H0 Z0
#define H1 Z1
#define H2 Z2
#define H3 Z3
#define L0 Z4
#define L1 Z5
#define L2 Z6
#define L3 Z7
#define AHI Z8
#define ALO Z9
#define BHI Z10
#define BLO Z11
#define T0 Z12
#define T1 Z13
#define T2 Z14

#include "doubled_amd64.h"

// func multiplyDoubledAVX512(p *doubledProduct)
TEXT ·multiplyDoubledAVX512(SB), NOSPLIT, $56-8
	MOVQ p+0(FP), DI
	PRODUCT

// func mulDoubledAVX512(n int, dst, x, y *Parts, add bool)
TEXT ·mulDoubledAVX512(SB), NOSPLIT, $0-33
	MOVQ    n+0(FP), R13
	MOVQ    dst+8(FP), DI
	MOVQ    x+16(FP), SI
	MOVQ    y+24(FP), BX
	MOVBLZX add+32(FP), R12
	ENTRYWISE

#define FOLD HALVE(Z0, Y0)

#include "reflect_amd64.h"

// func reflectAVX512(dst, src, w, heads *float64, ldd, lds, ldw, rows, cols int)
TEXT ·reflectAVX512(SB), NOSPLIT, $0-72
	REFLECT

#define PRESENT(y) VCMPPD $7, y, y, K1
#define POSITIVE(w) VCMPPD $0x1e, H3, w, K1, K1
#define KEEP(v) VMOVAPD.Z v, K1, v

#include "data_amd64.h"

// func rowDotsAVX512(x *float64, n, width int, a, b, c *Rows)
TEXT ·rowDotsAVX512(SB), NOSPLIT, $0-48
	ROW_DOTS

// func addRowsAVX512(x *float64, n, width int, a, b, c *Rows)
TEXT ·addRowsAVX512(SB), NOSPLIT, $0-48
	ADD_ROWS

// func movedDotsAVX512(x *float64, n, width int, a, b, c *float64, i, j, k *int32, p, q, r *float64)
TEXT ·movedDotsAVX512(SB), NOSPLIT, $0-96
	MOVED_DOTS

// func addAllRowsAVX512(x *float64, n, width int, a, b, c *float64, i, j, k *int32, p, q, r *float64)
TEXT ·addAllRowsAVX512(SB), NOSPLIT, $0-96
	ADD_ALL_ROWS

// func weighAVX512(p *Weighing, m, y, w *float64, n int) float64
TEXT ·weighAVX512(SB), NOSPLIT, $0-48
	WEIGH
