package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// This file plays a crowd that logs in and out while something fails, and holds
// the server to every answer that it gave.

// visit is a verify that was sent, and what came of it.
type visit struct {
	began              time.Time
	proof              proof
	token              string // if the login was acknowledged
	leaving, loggedOut bool   // a logout was sent, and acknowledged
}

type crowd struct {
	w       *world
	players atomic.Int64
	// Counts of acknowledged logouts, of 503s, and of requests without an answer.
	logouts, refusals, silences atomic.Int64

	mu     sync.Mutex
	visits []visit
}

// press runs eight players at a time against the servers, until stop is called.
func (c *crowd) press(servers ...client) (stop func()) {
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
	c.w.t.Cleanup(stop)
	return stop
}

// play logs a new player in, and every second one out again.
func (c *crowd) play(s client) (served bool) {
	v, n := visit{began: time.Now()}, c.players.Add(1)
	if r := s.post(joinPath, ""); !c.got(r, http.StatusOK) || !c.sound(json.Unmarshal(r.body, &v.proof)) {
		return false
	}
	player, err := c.w.mojang.Account(fmt.Sprint("Steve", n))
	if !c.sound(err) || !c.got(s.joinMojang(player, v.proof.ServerID), http.StatusNoContent) {
		return false
	}
	v.proof.Name = player.Name
	defer func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.visits = append(c.visits, v)
	}()
	var g grant
	if r := s.verify(v.proof); !c.got(r, http.StatusOK) || !c.sound(json.Unmarshal(r.body, &g)) {
		return false
	}
	v.token = g.AccessToken
	if served = c.got(s.checkToken(v.token), http.StatusOK); !served || n%2 == 0 {
		return served
	}
	v.leaving = true
	if v.loggedOut = c.got(s.logout(v.token), http.StatusNoContent); !v.loggedOut {
		return false
	}
	c.logouts.Add(1)
	return c.got(s.checkToken(v.token), http.StatusUnauthorized)
}

// got reports whether the wanted answer came. A fault excuses only silence or a 503.
func (c *crowd) got(r reply, want int) bool {
	switch {
	case r.status == want:
		return true
	case r.status == 0:
		c.silences.Add(1)
	case r.status == http.StatusServiceUnavailable && r.header.Get("Retry-After") != "":
		c.refusals.Add(1)
	default:
		c.w.t.Errorf("%s answered %d %s, want %d or a 503 with Retry-After", r.request, r.status, r.body, want)
	}
	return false
}

func (c *crowd) sound(err error) bool {
	if err != nil {
		c.w.t.Error(err)
	}
	return err == nil
}

// awaitMore waits until one of the crowd's counts has risen by n.
func (c *crowd) awaitMore(what string, count *atomic.Int64, n int64) {
	c.w.t.Helper()
	goal := count.Load() + n
	eventually(c.w.t, fmt.Sprint(n, " more ", what, " are counted"), func() bool { return count.Load() >= goal })
}

func (c *crowd) awaitProgress() {
	c.w.t.Helper()
	c.awaitMore("logouts", &c.logouts, 8)
}

// audit checks the visits of a stopped crowd, on a server that has heard of all
// its writes: acknowledged logins stand, acknowledged logouts too, and no proof
// buys a second session.
func (c *crowd) audit(s client) {
	t := c.w.t
	t.Helper()
	for _, v := range c.visits {
		switch {
		case v.loggedOut:
			s.checkToken(v.token).refused(401, "invalid_token")
		case v.leaving: // the fault came before or after the write
			if r := s.logout(v.token); r.status != http.StatusNoContent {
				r.refused(401, "invalid_token")
			}
			s.checkToken(v.token).refused(401, "invalid_token")
		case v.token == "":
			if r := s.verify(v.proof); r.status != http.StatusOK {
				v.spent(r)
			}
		default:
			if logins := s.history(v.token, ""); len(logins) != 1 || logins[0].ServerID != v.proof.ServerID {
				t.Errorf("the history of %s is %+v", v.proof.Name, logins)
			}
		}
		v.spent(s.verify(v.proof))
	}
}

// spent checks the refusal of a used proof, which a slow machine may let expire.
func (v visit) spent(r reply) {
	r.t.Helper()
	if time.Since(v.began) > 58*time.Second {
		r.is(http.StatusUnauthorized)
		return
	}
	r.refused(401, "join_used")
}

// spawnForCrowd runs a server without the rate limit, as a crowd has one address.
func (w *world) spawnForCrowd() *process {
	w.t.Helper()
	return w.spawn("--rate-limit", "0")
}
