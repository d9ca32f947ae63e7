package ioengine

import (
	"bytes"
	"errors"
	"io/fs"
	"testing"
)

func TestAFileIsOpenedByItsFirstRead(t *testing.T) {
	d := testDisk(t, Options{})
	missing, err := d.OpenLater("missing", 10)
	must(t, err)
	if _, err := missing.Fetch(t.Context(), Range{Length: 10}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("reading a missing file gives %v", err)
	}
	f, err := d.OpenLater("a/b/file", 5000)
	must(t, err)
	_, content := testFile(t, d, 5000)
	read, err := f.Fetch(t.Context(), Range{Offset: 7, Length: 4993})
	if must(t, err); !bytes.Equal(read.Bytes(0), content[7:]) {
		t.Error("the bytes differ")
	}
	read.Release()
	must(t, errors.Join(missing.Close(), f.Close()))
}
