package rig

import (
	"encoding/json"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// This file plays a crowd that logs in and out while something fails, and holds
// the server to every answer that it gave.

// Visit is a verify that was sent, and what came of it.
type Visit struct {
	began              time.Time
	proof              Proof
	Token              string // if the login was acknowledged
	Leaving, LoggedOut bool   // a logout was sent, and acknowledged
}

type Crowd struct {
	W       *World
	Players atomic.Int64
	// Counts of acknowledged logouts, of 503s, and of requests without an answer.
	logouts, Refusals, Silences atomic.Int64

	mu     sync.Mutex
	Visits []Visit
}

// Press runs eight players at a time against the servers, until stop is called.
func (c *Crowd) Press(servers ...Client) (stop func()) {
	var stopped atomic.Bool
	var wg sync.WaitGroup
	for i := range 8 {
		wg.Go(func() {
			for !stopped.Load() {
				if !c.play(servers[i%len(servers)]) {
					time.Sleep(20 * time.Millisecond)
				}
			}
		})
	}
	stop = func() {
		stopped.Store(true)
		wg.Wait()
	}
	c.W.T.Cleanup(stop)
	return stop
}

// play logs a new player in, and every second one out again.
func (c *Crowd) play(s Client) (served bool) {
	v, n := Visit{began: time.Now()}, c.Players.Add(1)
	if r := s.Post(JoinPath, ""); !c.got(r, http.StatusOK) || !c.sound(json.Unmarshal(r.Body, &v.proof)) {
		return false
	}
	player, err := c.W.Mojang.Account(fmt.Sprint("Steve", n))
	if !c.sound(err) || !c.got(s.joinMojang(player, v.proof.ServerID), http.StatusNoContent) {
		return false
	}
	v.proof.Name = player.Name
	defer func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.Visits = append(c.Visits, v)
	}()
	var g Grant
	if r := s.Verify(v.proof); !c.got(r, http.StatusOK) || !c.sound(json.Unmarshal(r.Body, &g)) {
		return false
	}
	v.Token = g.AccessToken
	if served = c.got(s.CheckToken(v.Token), http.StatusOK); !served || n%2 == 0 {
		return served
	}
	v.Leaving = true
	if v.LoggedOut = c.got(s.Logout(v.Token), http.StatusNoContent); !v.LoggedOut {
		return false
	}
	c.logouts.Add(1)
	return c.got(s.CheckToken(v.Token), http.StatusUnauthorized)
}

// got reports whether the wanted answer came. A fault excuses only silence or a 503.
func (c *Crowd) got(r Reply, want int) bool {
	switch {
	case r.Status == want:
		return true
	case r.Status == 0:
		c.Silences.Add(1)
	case r.Status == http.StatusServiceUnavailable && r.Header.Get("Retry-After") != "":
		c.Refusals.Add(1)
	default:
		c.W.T.Errorf("%s answered %d %s, want %d or a 503 with Retry-After", r.Request, r.Status, r.Body, want)
	}
	return false
}

func (c *Crowd) sound(err error) bool {
	if err != nil {
		c.W.T.Error(err)
	}
	return err == nil
}

// AwaitMore waits until one of the crowd's counts has risen by n.
func (c *Crowd) AwaitMore(what string, count *atomic.Int64, n int64) {
	c.W.T.Helper()
	goal := count.Load() + n
	Eventually(c.W.T, fmt.Sprint(n, " more ", what, " are counted"), func() bool { return count.Load() >= goal })
}

func (c *Crowd) AwaitProgress() {
	c.W.T.Helper()
	c.AwaitMore("logouts", &c.logouts, 8)
}

// Audit checks the visits of a stopped crowd, on a server that has heard of all
// its writes: acknowledged logins stand, acknowledged logouts too, and no proof
// buys a second session.
func (c *Crowd) Audit(s Client) {
	t := c.W.T
	t.Helper()
	for _, v := range c.Visits {
		switch {
		case v.LoggedOut:
			s.CheckToken(v.Token).Refused(401, "invalid_token")
		case v.Leaving: // the fault came before or after the write
			if r := s.Logout(v.Token); r.Status != http.StatusNoContent {
				r.Refused(401, "invalid_token")
			}
			s.CheckToken(v.Token).Refused(401, "invalid_token")
		case v.Token == "":
			if r := s.Verify(v.proof); r.Status != http.StatusOK {
				v.spent(r)
			}
		default:
			if logins := s.History(v.Token, ""); len(logins) != 1 || logins[0].ServerID != v.proof.ServerID {
				t.Errorf("the history of %s is %+v", v.proof.Name, logins)
			}
		}
		v.spent(s.Verify(v.proof))
	}
}

// spent checks the refusal of a used proof, which a slow machine may let expire.
func (v Visit) spent(r Reply) {
	r.t.Helper()
	if time.Since(v.began) > 58*time.Second {
		r.Is(http.StatusUnauthorized)
		return
	}
	r.Refused(401, "join_used")
}

// SpawnForCrowd runs a server without the rate limit, as a crowd has one address.
func (w *World) SpawnForCrowd() *Process {
	w.T.Helper()
	return w.Spawn("--rate-limit", "0")
}

// LimitFiles makes writes past this size fail, as on a full disk, without needing root.
func (p *Process) LimitFiles(size uint64) (lift func()) {
	p.T.Helper()
	var before unix.Rlimit
	pid := p.Cmd.Process.Pid
	Check(p.T, unix.Prlimit(pid, unix.RLIMIT_FSIZE, nil, &before))
	Check(p.T, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: before.Max}, nil))
	return func() { Check(p.T, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &before, nil)) }
}
