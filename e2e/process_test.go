package e2e

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"irondoor/internal/config"
)

// attempt is a verify that was sent. Without a token, no answer came.
type attempt struct {
	proof proof
	token string
}

// loginUntilCutOff logs new players in until the server stops answering.
func loginUntilCutOff(w *world, c client, prefix string, acknowledged *atomic.Int64) (attempts []attempt, err error) {
	for i := 0; ; i++ {
		player, err := w.mojang.Account(fmt.Sprint(prefix, i))
		if err != nil {
			return attempts, err
		}
		var p proof
		if answered, err := readUnlessCutOff(c.post(joinPath, ""), &p); !answered {
			return attempts, err
		}
		p.Name = player.Name
		if r := c.joinMojang(player, p.ServerID); r.status != http.StatusNoContent {
			return attempts, fmt.Errorf("the simulator answered %d %s", r.status, r.body)
		}
		var g grant
		answered, err := readUnlessCutOff(c.verify(p), &g)
		attempts = append(attempts, attempt{p, g.AccessToken})
		if !answered {
			return attempts, err
		}
		acknowledged.Add(1)
	}
}

func readUnlessCutOff[T any](r reply, into *T) (answered bool, err error) {
	switch r.status {
	case 0:
		return false, nil
	case http.StatusOK:
		err := json.Unmarshal(r.body, into)
		return err == nil, err
	default:
		return false, fmt.Errorf("%s answered %d %s", r.request, r.status, r.body)
	}
}

func TestSIGKILLUnderLoadLosesNothing(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		first := w.spawn("--rate-limit", "0")
		loggedOut := first.login("Alex")

		var acknowledged atomic.Int64
		var wg sync.WaitGroup
		attempts := make([][]attempt, 16)
		failures := make([]error, len(attempts))
		for i := range attempts {
			wg.Go(func() {
				attempts[i], failures[i] = loginUntilCutOff(w, first.client, fmt.Sprintf("Steve%d_", i), &acknowledged)
			})
		}
		eventually(t, "200 logins succeed", func() bool { return acknowledged.Load() >= 200 })
		first.logout(loggedOut).is(204)
		check(t, first.cmd.Process.Kill())
		first.wait()
		wg.Wait()

		// Replays go to a server whose clock stopped at the kill, so that no join
		// token expires while they are checked.
		w.clock.advance(time.Since(w.clock.now()))
		restarted := w.spawn()
		frozen := w.start(func(s *config.Settings) { s.RateLimit = "0" })
		restarted.checkToken(loggedOut).refused(401, "invalid_token")
		for i := range attempts {
			check(t, failures[i])
			for _, a := range attempts[i] {
				if a.token == "" {
					// The kill came before or after the write. Either way it buys one session at most.
					if r := frozen.verify(a.proof); r.status != http.StatusOK {
						r.refused(401, "join_used")
					}
				} else if logins := restarted.history(a.token, ""); len(logins) != 1 || logins[0].ServerID != a.proof.ServerID {
					t.Errorf("the history of %s is %+v", a.proof.Name, logins)
				}
				frozen.verify(a.proof).refused(401, "join_used")
			}
		}
	})
}

func TestSIGTERMLetsALoginInFlightFinish(t *testing.T) {
	w := newWorld(t)
	s := w.spawn()
	p := s.prove("Steve")
	gate := w.holdUpstream()
	inFlight := make(chan reply, 1)
	go func() { inFlight <- s.verify(p) }()
	gate.await(t, 1)

	check(t, s.cmd.Process.Signal(syscall.SIGTERM))
	eventually(t, "new connections are refused", func() bool {
		conn, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
		if err == nil {
			_ = conn.Close()
		}
		return err != nil
	})
	gate.open()

	token := decode[grant]((<-inFlight).ok()).AccessToken
	equal(t, "the exit code", s.wait(), 0)
	w.spawn().checkToken(token).ok()
}

// The database holds the signing keys, and so may its journal.
func TestOnlyTheOwnerCanReadTheFiles(t *testing.T) {
	w := newWorld(t)
	w.spawn().login("Steve")
	entries, err := os.ReadDir(filepath.Dir(w.dsn))
	check(t, err)
	if len(entries) < 2 {
		t.Fatalf("found %v, want the database and its journal", entries)
	}
	for _, entry := range entries {
		info, err := entry.Info()
		check(t, err)
		equal(t, "the mode of "+entry.Name(), info.Mode().Perm(), 0o600)
	}
}
