package charset

import (
	"bufio"
	"io"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
)

func encoded(t *testing.T, text, name string) string {
	t.Helper()
	e, err := htmlindex.Get(name)
	if err == nil {
		text, err = e.NewEncoder().String(text)
	}
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func read(content, name string) (text, guessed string, err error) {
	r := NewReader(bufio.NewReader(strings.NewReader(content)), name)
	all, err := io.ReadAll(r)
	return string(all), r.Name, err
}

func TestGuesses(t *testing.T) {
	late := strings.Repeat("1,plain\n", sampleBytes/2)
	for name, texts := range map[string][]string{
		UTF8:        {"é", "a,東京\n", late + "🔩"},
		utf16LE:     {"id,name\n1,東京\n", "名前,年齢\n田中,30\n"},
		utf16BE:     {"id,name\n1,Müller\n"},
		windows1252: {"café", "Größe;Müller\n", "don’t, it’s\n", "5 €,“quoted”\n", "ação,Éire\n", "1\u00a0234,5\n", "‘tis\n", late + "é\n"},
		shiftJIS:    {"名前,住所\n田中,東京都\n", "1,男\n", "ソフト,表\n", "1,Tシャツ\n", "氏名,ﾀﾅｶ\n", late + "東京"},
	} {
		for _, want := range texts {
			if got, guessed, err := read(encoded(t, want, name), ""); got != want || guessed != name {
				t.Errorf("%.40q in %s was read as %.40q in %s: %v", want, name, got, guessed, err)
			}
		}
	}
}

func TestOtherScriptsAreNotGuessed(t *testing.T) {
	for name, want := range map[string]string{
		"windows-1251": "1,Москва,Иван Петров\n", "koi8-r": "1,Москва\n", "windows-1253": "1,Αθήνα\n",
		"gbk": "1,北京,张三\n", "big5": "1,臺北,王小明\n", "euc-kr": "1,서울,김철수\n", "euc-jp": "1,東京,たなか\n",
	} {
		content := encoded(t, want, name)
		if got, guessed, _ := read(content, ""); utf8.ValidString(got) {
			t.Errorf("%s was read as %q in %s", name, got, guessed)
		}
		if got, _, err := read(content, name); got != want {
			t.Errorf("%s, when named, gave %q: %v", name, got, err)
		}
	}
}

func TestDamageStaysInvalid(t *testing.T) {
	for content, name := range map[string]string{"Müller, caf\xe9\n": "", "\x93\x8c\x8b,": shiftJIS, "a\x81b": windows1252} {
		if got, _, _ := read(content, name); utf8.ValidString(got) {
			t.Errorf("%q was read as %q", content, got)
		}
	}
}
