package sandbox

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"
)

func joined(t *testing.T, switches Switches) *rig {
	r := newRig(t)
	r.joinAs(r.account("Steve"), "a").want(204)
	r.Set(switches)
	return r
}

func TestJoinLifetime(t *testing.T) {
	r := joined(t, Switches{JoinLifetimeSeconds: 15})
	r.clock = r.clock.Add(15*time.Second - time.Millisecond)
	r.check("Steve", "a").want(200)
	r.clock = r.clock.Add(time.Millisecond)
	r.check("Steve", "a").want(204)
}

func TestOnlyASuccessfulCheckConsumes(t *testing.T) {
	r := joined(t, Switches{ConsumeOnCheck: true, MissNext: 2})
	r.check("Steve", "a").want(204)
	r.check("Steve", "a").want(204)
	r.check("Steve", "b").want(204)
	r.check("Steve", "a").want(200)
	r.check("Steve", "a").want(204)
}

func TestMissesOfOtherServers(t *testing.T) {
	joined(t, Switches{Miss: MissJSON401}).check("Steve", "b").want(401, "ForbiddenOperationException")
	r := joined(t, Switches{Miss: MissEmpty403})
	if got := r.check("Steve", "b").want(403); got.Body.Len() > 0 {
		t.Errorf("the 403 has the body %q", got.Body)
	}
	r.check("Steve", "a").want(200)
}

func TestProfileActionShapes(t *testing.T) {
	for shape, prefix := range map[ProfileActions]string{
		"":                "",
		ActionsEmpty:      `[]`,
		ActionsAction:     `[{"action":"FORCED_NAME_CHANGE"}`,
		ActionsUpdateType: `[{"updateType":"FORCED_NAME_CHANGE"}`,
		ActionsString:     `["FORCED_NAME_CHANGE"`,
	} {
		reply := joined(t, Switches{ProfileActions: shape}).check("Steve", "a").want(200)
		got := strings.Join(strings.Fields(string(decode[map[string]json.RawMessage](reply)["profileActions"])), "")
		if !strings.HasPrefix(got, prefix) || prefix == "" && got != "" {
			t.Errorf("shape %q gave %s", shape, got)
		}
	}
}

func TestOutagesBreakTheirOwnRouteAndKeepTheJoin(t *testing.T) {
	for outage, c := range map[Outage]struct {
		status           int
		text, retryAfter string
	}{
		OutageHTML403: {403, "<html>", ""},
		OutageHTML429: {429, "<html>", "20"},
		OutageHTML503: {503, "<html>", "20"},
		OutageJSON429: {429, "RateLimiter", "20"},
		OutageGarbage: {200, "\xff", ""},
	} {
		t.Run(string(outage), func(t *testing.T) {
			r := joined(t, Switches{HasJoinedOutage: outage, RetryAfterSeconds: 20})
			steve := r.account("Steve")
			if got := r.check("Steve", "a").want(c.status, c.text).Header().Get("Retry-After"); got != c.retryAfter {
				t.Errorf("Retry-After = %q, want %q", got, c.retryAfter)
			}
			r.whoHolds(steve.AccessToken).want(200, "Steve")

			r.Set(Switches{JoinOutage: outage, ProfileOutage: outage})
			if got := r.joinAs(steve, "b").want(c.status, c.text).Header().Get("Retry-After"); got != "" {
				t.Errorf("Retry-After = %q unasked", got)
			}
			r.whoHolds(steve.AccessToken).want(c.status, c.text)
			r.call("GET", "/session/minecraft/profile/"+bare(steve), "").want(c.status, c.text)
			r.check("Steve", "a").want(200, "Steve")
		})
	}
}

func TestOversizedReplyIsWellFormed(t *testing.T) {
	body := joined(t, Switches{HasJoinedOutage: OutageOversized}).check("Steve", "a").Body.Bytes()
	if len(body) < 8<<20 || !json.Valid(body) {
		t.Errorf("got %d bytes, want 8 MiB of JSON", len(body))
	}
}

func TestHangLastsUntilTheClientLeaves(t *testing.T) {
	r := joined(t, Switches{JoinOutage: OutageHang})
	server := httptest.NewServer(r)
	defer server.Close() // waits for the handler
	ctx, leave := context.WithCancel(t.Context())
	go func() {
		for r.Calls(RouteJoin) < 2 && ctx.Err() == nil {
			time.Sleep(time.Millisecond)
		}
		time.Sleep(20 * time.Millisecond) // room for a wrong answer
		leave()
	}()
	req, _ := http.NewRequestWithContext(ctx, "POST", server.URL+joinPath, strings.NewReader("{}"))
	if _, err := server.Client().Do(req); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want no answer", err)
	}
}

func TestSwitchesOverHTTP(t *testing.T) {
	r := newRig(t)
	r.call("PUT", "/sandbox/switches", `{"hasJoinedOutage":"html-503"}`).want(200)
	for body, causes := range map[string][]string{
		``:                              {"empty"},
		`{"hasJoinedOutgae":"hang"}`:    {"hasJoinedOutgae"},
		`{"miss":"nope","missNext":-1}`: {"json-401", "missNext is -1"},
		`{} {}`:                         {"goes on"},
	} {
		r.call("PUT", "/sandbox/switches", body).want(400, causes...)
	}
	r.call("PUT", "/sandbox/switches", strings.Repeat(" ", maxBody+1)).want(413)
	r.call("GET", "/sandbox/switches", "").want(200, `"hasJoinedOutage":"html-503"`)
	r.check("Steve", "a").want(503)
	r.call("PUT", "/sandbox/switches", `{}`).want(200)
	r.check("Steve", "a").want(204)
}

func TestEverySwitchIsDocumented(t *testing.T) {
	page, err := os.ReadFile("../../docs/sandbox.md")
	if err != nil {
		t.Fatal(err)
	}
	for field := range reflect.TypeFor[Switches]().Fields() {
		if name := field.Tag.Get("json"); !strings.Contains(string(page), "`"+name+"`") {
			t.Errorf("docs/sandbox.md lacks the switch %s", name)
		}
	}
}
