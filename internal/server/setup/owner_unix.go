//go:build unix

package setup

import (
	"errors"
	"io/fs"
	"os"
	"os/user"
	"strconv"
	"syscall"
)

// asOwnerOf runs work with the rights of a folder's owner, if this is root.
func asOwnerOf(folder string, work func() error) error {
	info, err := os.Stat(folder)
	if err != nil {
		return err
	}
	owner := info.Sys().(*syscall.Stat_t)
	if os.Geteuid() != 0 || owner.Uid == 0 {
		return work()
	}
	groups := []int{int(owner.Gid)}
	if account, err := user.LookupId(strconv.Itoa(int(owner.Uid))); err == nil {
		ids, _ := account.GroupIds() // without them, the user can read less, never more
		for _, id := range ids {
			if number, err := strconv.Atoi(id); err == nil {
				groups = append(groups, number)
			}
		}
	}
	group := os.Getegid()
	if err = errors.Join(syscall.Setgroups(groups), syscall.Setegid(int(owner.Gid)), syscall.Seteuid(int(owner.Uid))); err == nil {
		err = work()
	}
	return errors.Join(err, syscall.Seteuid(0), syscall.Setegid(group))
}

func copyOwner(from fs.FileInfo, to *os.File) error {
	if owner := from.Sys().(*syscall.Stat_t); os.Geteuid() == 0 {
		return to.Chown(int(owner.Uid), int(owner.Gid))
	}
	return nil
}
