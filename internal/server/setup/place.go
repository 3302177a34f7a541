package setup

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	packageSettings = "/etc/irondoor/irondoor.env"
	packageState    = "/var/lib/irondoor"
)

// Place is where the settings file is.
type Place struct {
	Path string
	// Packaged says that it is the .deb's, whose service has a user and a folder of its own.
	Packaged bool
	state    string // that folder
}

func locate(path string) (Place, error) {
	root := ""
	if self, err := os.Executable(); err == nil { // a package may be installed under another root
		if before, installed := strings.CutSuffix(filepath.ToSlash(self), "/usr/bin/irondoor"); installed {
			root = before
		}
	}
	full, err := filepath.Abs(cmp.Or(path, "irondoor.env"))
	if path != "" && full != root+packageSettings {
		return Place{Path: full}, err
	}
	if _, missing := os.Stat(root + packageState); missing == nil {
		switch _, err := os.Stat(root + packageSettings); {
		case errors.Is(err, fs.ErrPermission):
			return Place{}, errors.New("the package's settings belong to root: run this with sudo, or name another file with --env-file")
		case err == nil:
			return Place{root + packageSettings, true, root + packageState}, nil
		}
	}
	return Place{Path: full}, err
}

// asService runs work as the package's service would: as its user, in its folder. So what
// work can read, the server can, and every file that it makes is the server's.
func (p Place) asService(work func() error) (err error) {
	if !p.Packaged {
		return work()
	}
	here, err := os.Getwd()
	if err != nil {
		return err
	}
	if err := os.Chdir(p.state); err != nil {
		return err
	}
	return errors.Join(asOwnerOf(p.state, work), os.Chdir(here))
}

// prepareFile writes content beside the settings file. Save then puts it in place at once,
// with the old file's owner and mode. A new file is for its owner only, as it holds the secret.
func (p Place) prepareFile(content []byte) (save func() error, discard func(), err error) {
	path := p.Path
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	file, err := os.CreateTemp(filepath.Dir(path), ".irondoor-settings-*")
	if err != nil {
		return nil, nil, fmt.Errorf("cannot write %s: %w", p.Path, errors.Unwrap(err))
	}
	discard = func() { _ = os.Remove(file.Name()) } // it is gone once it is saved
	_, err = file.Write(content)
	if old, missing := os.Stat(path); missing == nil {
		err = errors.Join(err, file.Chmod(old.Mode().Perm()&^0o007), copyOwner(old, file))
	}
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		discard()
		return nil, nil, fmt.Errorf("cannot write %s: %w", p.Path, err)
	}
	return func() error { return os.Rename(file.Name(), path) }, discard, nil
}
