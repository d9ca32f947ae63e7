package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// function opens a function that needs no more than a small frame.
func function(name, signature, doc string) {
	TEXT(name, NOSPLIT, signature)
	describe(name, doc)
}

func describe(name, doc string) {
	Doc(name + " " + doc)
	Pragma("noescape")
}

// leave clears the upper halves of the vector registers, which would slow down
// the SSE code that the Go compiler emits.
func leave() {
	VZEROUPPER()
	RET()
}

func argument(name string) GPVirtual {
	r := GP64()
	Load(Param(name), r)
	return r
}

func pointer(slice string) GPVirtual {
	r := GP64()
	Load(Param(slice).Base(), r)
	return r
}

func length(slice string) GPVirtual {
	r := GP64()
	Load(Param(slice).Len(), r)
	return r
}

func constant(value int64) GPVirtual {
	r := GP64()
	MOVQ(I64(value), r)
	return r
}

func clone(from Op) GPVirtual {
	r := GP64()
	MOVQ(from, r)
	return r
}

// lowBits returns a word with its n lowest bits set, for n up to 255.
func lowBits(n Register) GPVirtual {
	r := constant(-1)
	BZHIQ(n, r, r)
	return r
}

// table declares read-only words and returns their address.
func table(name string, words ...uint64) Mem {
	address := GLOBL(name, RODATA|NOPTR)
	for i, word := range words {
		DATA(8*i, U64(word))
	}
	return address
}
