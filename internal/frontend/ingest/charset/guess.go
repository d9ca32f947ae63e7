package charset

import (
	"bytes"
	"unicode/utf8"
)

// guessUTF16 recognises UTF-16 without a mark by the zeros of its ASCII characters.
func guessUTF16(head []byte) string {
	var ascii [2]int // by the position of the zero
	for i := 0; i+1 < len(head); i += 2 {
		switch low, high := min(head[i], head[i+1]), max(head[i], head[i+1]); {
		case high < '\t':
			return ""
		case low == 0 && high < utf8.RuneSelf:
			ascii[bytes.IndexByte(head[i:i+2], 0)]++
		}
	}
	switch enough := max(2, len(head)/8); {
	case ascii[1] >= enough && ascii[1] > 4*ascii[0]:
		return utf16LE
	case ascii[0] >= enough && ascii[0] > 4*ascii[1]:
		return utf16BE
	}
	return ""
}

// guess names the encoding of a sample that is not all ASCII. Text that is like none
// is said to be UTF-8, so that it is refused where it is not.
func guess(sample []byte) string {
	valid, invalid := 0, 0
	for rest := sample; utf8.FullRune(rest); {
		r, size := utf8.DecodeRune(rest)
		rest = rest[size:]
		if size > 1 {
			valid += size
		} else if r == utf8.RuneError {
			invalid++
		}
	}
	switch {
	case valid > 0 && invalid*8 <= valid:
	case isLikeShiftJIS(sample):
		return shiftJIS
	case valid*8 <= invalid && isLikeWestern(sample):
		return windows1252
	}
	return UTF8
}

func isLetter(text []byte, i int) bool { return 0 <= i && i < len(text) && text[i]|0x20-'a' < 26 }

// isLikeShiftJIS asks for valid pairs, a good part of them kana or common kanji. Chinese
// and Korean text has no such pairs, and Western text only inside words, as in "don’t".
func isLikeShiftJIS(sample []byte) bool {
	common, other := 0, 0
	for i := 0; i < len(sample); i++ {
		switch lead := sample[i]; {
		case lead < utf8.RuneSelf:
		case 0xa1 <= lead && lead <= 0xdf, i+1 == len(sample): // a narrow kana, or the sample's end
			other++
		case lead == 0x80, lead == 0xa0, lead > 0xfc, sample[i+1] < 0x40, sample[i+1] == 0x7f, sample[i+1] > 0xfc:
			return false
		case lead <= 0x9f && (sample[i+1] >= utf8.RuneSelf || !standsInWord(sample, i)):
			common, i = common+1, i+1
		default:
			other, i = other+1, i+1
		}
	}
	return common > 0 && common*4 >= other
}

// standsInWord reports whether the pair at i has a letter beside it that is no half of a pair.
func standsInWord(text []byte, i int) bool {
	return isLetter(text, i-1) && (i < 2 || text[i-2] < utf8.RuneSelf) || isLetter(text, i+2)
}

// isLikeWestern asks that most bytes beyond ASCII stand alone or in a Latin word. In
// other scripts they make up whole words.
func isLikeWestern(sample []byte) bool {
	fitting, other := 0, 0
	for i := 0; i < len(sample); i++ {
		start := i
		for i < len(sample) && sample[i] >= utf8.RuneSelf {
			i++
		}
		switch run := i - start; {
		case run == 1 && sample[start] < 0xc0 && i+1 < len(sample) && sample[i] >= '@' && sample[i+1] >= utf8.RuneSelf:
			other += 2 // signs that alternate with letters are Big5
		case run == 1, run <= 3 && (sample[start] <= 0xa0 || sample[start] >= 0xc0) && (isLetter(sample, start-1) || isLetter(sample, i)):
			fitting += run
		default:
			other += run
		}
	}
	return fitting >= 2*other
}
