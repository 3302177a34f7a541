//go:build unix

package group

import (
	"context"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

func TestAPipeInAFilesPlaceIsNotOpened(t *testing.T) {
	w := newWorld(t)
	w.OK(syscall.Mkfifo(w.path(Whitelist), 0o600))
	trouble := make(chan string, 1)
	go func() {
		reading, _, _ := w.follower.Folder.Read(State{})
		trouble <- reading.Files[Whitelist].Trouble
	}()
	select {
	case got := <-trouble:
		if !strings.Contains(got, "not a plain file") {
			t.Errorf("the trouble is %q", got)
		}
	case <-time.After(30 * time.Second):
		t.Error("the reader hangs")
	}
}

func TestAReadingNoticesAWriteMeanwhile(t *testing.T) {
	w := newWorld(t)
	bans, err := os.Create(w.path(Bans))
	w.OK(err)
	defer bans.Close()
	ctx, stop := context.WithTimeout(w.Ctx, 30*time.Second)
	var writer sync.WaitGroup
	defer writer.Wait()
	defer stop()
	writer.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			_, _ = bans.WriteAt([]byte(strconv.Itoa(i)), 0) // if it fails, so does the test
		}
	})
	for ctx.Err() == nil {
		_, _, steady := w.follower.Folder.Read(State{})
		if !steady {
			return
		}
	}
	t.Error("every reading was steady, though the file changed all the time")
}
