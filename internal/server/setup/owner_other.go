//go:build !unix

package setup

import (
	"io/fs"
	"os"
)

// Only the .deb has a service with a user of its own.

func asOwnerOf(_ string, work func() error) error { return work() }

func copyOwner(fs.FileInfo, *os.File) error { return nil }
