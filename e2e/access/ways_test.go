package access

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	. "irondoor/e2e/rig"
)

// way is a way in that gives its answer at once. Those that stay open are in streams_test.go.
type way struct {
	name  string
	takes []kind
	ask   func(r *run, at Client, c *credential, slug string) answer
	want  func(r *run, c *credential, slug string) answer
	// It reads no cache, and has a limit on its use, so one replica is asked after each act.
	oneReplica bool
}

var atGate = []kind{siteCookie, modToken, serviceToken}

var ways = []way{
	{name: "the proxy", takes: atGate, ask: askProxy, want: wantAtGate},
	{name: "Caddy's check", takes: atGate, ask: askAsCaddy, want: wantAtGate},
	{name: "nginx's check", takes: atGate, ask: askAsNginx, want: wantAtGate},
	{name: "a refresh", takes: []kind{refreshToken}, ask: refresh, want: wantOfRefresh, oneReplica: true},
	{name: "an admin's route", takes: []kind{dashToken}, ask: askAsAdmin, want: wantOfAdmin},
}

// answer is a status, with what a site is told of a player who passes.
type answer struct {
	status       int
	uuid, groups string
}

func wantAtGate(r *run, c *credential, slug string) answer {
	switch {
	case !r.model.isLive(c.session):
		return answer{status: http.StatusUnauthorized}
	case !r.model.admits(c.player, slug):
		return answer{status: http.StatusForbidden}
	}
	in := r.model.groupsOf(c.player)
	groups := slices.DeleteFunc(slices.Sorted(maps.Keys(in)), func(group string) bool { return !in[group] })
	return answer{http.StatusOK, r.UUID(c.player), strings.Join(groups, ",")}
}

func askProxy(r *run, at Client, c *credential, slug string) answer {
	return r.answerOf(c.shownBy(at).With("Host", hostOf(slug)).Get("/tile"))
}

func askAsCaddy(r *run, at Client, c *credential, slug string) answer {
	return r.answerOf(c.shownBy(at).With("X-Forwarded-Uri", "/tile").Get("/gate/" + slug))
}

func askAsNginx(r *run, at Client, c *credential, slug string) answer {
	at = at.With("X-Original-URL", "https://"+hostOf(slug)+"/tile")
	return r.answerOf(c.shownBy(at).Get("/gate/" + slug + "/nginx"))
}

func (r *run) answerOf(reply Reply) answer {
	Check(r.T, reply.Err)
	groups := strings.Split(reply.Header.Get(groupsHeader), ",")
	slices.Sort(groups)
	return answer{reply.Status, reply.Header.Get(userHeader), strings.Join(groups, ",")}
}

func wantOfRefresh(r *run, c *credential, _ string) answer {
	if r.model.isLive(c.session) {
		return answer{status: http.StatusOK}
	}
	return answer{status: http.StatusBadRequest}
}

func refresh(r *run, at Client, c *credential, slug string) answer {
	reply := r.party(at, slug).Refresh(c.secret)
	if reply.Status == http.StatusOK {
		c.secret = reply.Tokens().Refresh
	}
	return r.answerOf(reply)
}

func wantOfAdmin(r *run, c *credential, _ string) answer {
	switch {
	case !r.model.isLive(c.session):
		return answer{status: http.StatusUnauthorized}
	case !r.model.isAdmin(c.session):
		return answer{status: http.StatusForbidden}
	}
	return answer{status: http.StatusOK}
}

func askAsAdmin(r *run, at Client, c *credential, _ string) answer {
	return r.answerOf(c.shownBy(at).Get(GroupsPath))
}

// attempt is one credential in one way, at one site of one replica.
type attempt struct {
	way        way
	credential *credential
	slug       string
	replica    int
}

func (r *run) attempts(replica int) []attempt {
	hasTurn := len(r.history)%len(r.servers) == replica
	var all []attempt
	for _, w := range ways {
		for i, c := range r.credentials {
			if !slices.Contains(w.takes, c.kind) || w.oneReplica && !hasTurn {
				continue
			}
			for _, slug := range c.sites() {
				all = append(all, attempt{w, &r.credentials[i], slug, replica})
			}
		}
	}
	return all
}

func (a attempt) ask(r *run) answer {
	return a.way.ask(r, r.client.At(r.servers[a.replica].URL), a.credential, a.slug)
}

func (a attempt) want(r *run) answer { return a.way.want(r, a.credential, a.slug) }

func (a attempt) String() string {
	return fmt.Sprintf("%v, by %s at %q of replica %d", a.credential, a.way.name, a.slug, a.replica)
}
