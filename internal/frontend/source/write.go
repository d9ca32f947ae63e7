package source

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
)

// Write makes a file of what fill writes, whole or not at all. It replaces a regular file.
func (a Access) Write(path string, fill func(io.Writer) error) error {
	system, name, err := a.write.enter(path, "write")
	if err != nil {
		return err
	}
	defer system.Close()
	mode := os.FileMode(0o666)
	old, err := system.Lstat(name)
	switch {
	case err == nil && !old.Mode().IsRegular():
		return errIrregular(path)
	case err == nil:
		mode = old.Mode().Perm()
	case !errors.Is(err, os.ErrNotExist):
		return about(path, err)
	}
	folder, _ := filepath.Split(name)
	temporary := folder + ".scand-" + rand.Text() + ".tmp"
	file, err := system.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return about(path, err)
	}
	err = fill(namedWriter{file, path})
	if err == nil {
		err = about(path, file.Sync())
	}
	err = cmp.Or(err, about(path, file.Close()))
	if err == nil {
		err = about(path, system.Rename(temporary, name))
	}
	if err != nil {
		_ = system.Remove(temporary) // the first error tells more
		return err
	}
	return about(path, syncFolder(system, folder+"."))
}

func syncFolder(system fileSystem, name string) error {
	folder, err := system.OpenFile(name, os.O_RDONLY, 0)
	if errors.Is(err, os.ErrPermission) { // one may write to a folder that one may not list
		return nil
	}
	if err != nil {
		return err
	}
	defer folder.Close()
	return folder.Sync()
}

// namedWriter's errors name the file that is being made, and not the temporary one.
type namedWriter struct {
	file *os.File
	path string
}

func (w namedWriter) Write(p []byte) (int, error) {
	n, err := w.file.Write(p)
	return n, about(w.path, err)
}
