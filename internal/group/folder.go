package group

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"irondoor/internal/group/lists"
	"irondoor/internal/identity"
)

// Folder is the path of a game server's folder. Only three of its files are ever
// opened, and only for reading.
type Folder string

// Check returns an error unless the folder has at least one of the files.
func (f Folder) Check() error {
	var cause error
	for _, name := range Files() {
		_, err := os.Stat(filepath.Join(string(f), name))
		if err == nil {
			return nil
		}
		if !errors.Is(err, fs.ErrNotExist) {
			cause = errors.Unwrap(err)
		}
	}
	if cause != nil {
		return fmt.Errorf("cannot look into %s (%w): name the game server's folder, and let this user read it", f, cause)
	}
	return fmt.Errorf("%s has none of %s, %s and %s: name the folder that holds the game server's server.properties", f, Whitelist, Ops, Bans)
}

// WasRead reports whether a game's last good reading came from here. Files that have
// vanished since are then no mistake in the settings, and that reading stays.
func (f Folder) WasRead(game identity.Game) bool {
	return slices.ContainsFunc(Files(), func(name string) bool { return game.Files[name].Folder == string(f) })
}

// copyFile writes a file's content to w, and returns when it was last changed.
func (f Folder) copyFile(name string, w io.Writer) (time.Time, error) {
	path := filepath.Join(string(f), name)
	info, err := os.Stat(path)
	if err != nil {
		return time.Time{}, err
	}
	if !info.Mode().IsRegular() { // opening a pipe would hang
		return time.Time{}, errors.New("it is not a plain file")
	}
	file, err := os.Open(path)
	if err != nil {
		return time.Time{}, err
	}
	defer file.Close()
	_, err = io.Copy(w, io.LimitReader(file, lists.MaxSize+1))
	return info.ModTime(), err
}

// look describes a file by its content, since its time and size can both stay the
// same across a change. It also writes that content to w.
func (f Folder) look(name string, w io.Writer) (file identity.GameFile) {
	hash := sha256.New()
	modified, err := f.copyFile(name, io.MultiWriter(hash, w))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		file.Digest = absent
	case err != nil:
		file.Trouble = identity.Clip("The file cannot be read: "+err.Error()+".", 1000)
	default:
		file.Digest, file.Modified = hex.EncodeToString(hash.Sum(nil)), modified
	}
	return file
}

// fingerprint changes whenever any of the files does.
func (f Folder) fingerprint() (all string) {
	for _, name := range Files() {
		file := f.look(name, io.Discard)
		all += file.Digest + file.Trouble
	}
	return all
}

// Read returns the files as they were at one moment, with their fingerprint. It
// reports false if the game was writing meanwhile.
func (f Folder) Read(state State) (r Reading, fingerprint string, steady bool) {
	r = Reading{Version: state.Version, Files: map[string]FileReading{}}
	var contents [3]bytes.Buffer
	for i, name := range Files() {
		file := f.look(name, &contents[i])
		r.Files[name], fingerprint = FileReading{GameFile: file}, fingerprint+file.Digest+file.Trouble
	}
	steady = f.fingerprint() == fingerprint
	host, _ := os.Hostname() // it only tells readers apart
	for i, name := range Files() {
		file := r.Files[name]
		file.Host, file.Folder = identity.Clip(host, 100), identity.Clip(string(f), 1000)
		if !slices.Contains([]string{"", absent, state.Digests[name]}, file.Digest) {
			list, err := lists.ReadGameFile(lists.Options{Most: identity.MaxGroupSize, Offline: state.Offline}, lists.File{Name: name, Content: contents[i].Bytes()})
			if file.Members, file.Notes = list.Members, list.Notes; err != nil {
				file.Trouble = identity.Clip(err.Error(), 1000)
			}
		}
		r.Files[name] = file
	}
	return r, fingerprint, steady
}

// Examine says what a reading would find now, and stores nothing.
func (f Folder) Examine(last identity.Game, offline bool, now time.Time) *Following {
	reading, _, _ := f.Read(State{Offline: offline})
	game := identity.Game{Name: last.Name, ReadAt: now, Files: map[string]identity.GameFile{}}
	for name, file := range reading.Files {
		game.Files[name], _ = accept(last.Files[name], file.GameFile, now)
	}
	return StatusOf(game, now)
}
